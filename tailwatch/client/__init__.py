"""A small client for the HTTP API.

>>> with Client("http://127.0.0.1:8000", key) as client:
...     content = Path("day.csv").read_bytes()
...     receipt = client.submit("acme", content, portfolio="equities")
...     client.wait(receipt.run_ids)
...     print(client.verdict("acme", "equities").light)

`routes` joins the methods of each subject, such as `filing` and `runs`, and `proposals`
describes the decisions. All send through a `connection`, and read what comes back with
`answers`.
"""

from tailwatch.client.errors import (
    AwaitsApproval,
    Refused,
    RunFailed,
    UnknownParameterWarning,
    Unreachable,
)
from tailwatch.client.proposals import Applied, Proposal
from tailwatch.client.routes import Client
from tailwatch.client.tables import Rows

__all__ = [
    "Applied",
    "AwaitsApproval",
    "Client",
    "Proposal",
    "Refused",
    "Rows",
    "RunFailed",
    "UnknownParameterWarning",
    "Unreachable",
]

"""Check a file with no server, or talk to a running service through `Client`.

>>> checked = tailwatch.check("desk.csv", period="2024Q4", calendar="ECB")
>>> checked.verdict.light
'green'
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from tailwatch.client import Client, Refused, RunFailed, Unreachable
    from tailwatch.offline.checked import Checked
    from tailwatch.offline.checking import check
    from tailwatch.offline.frames import to_frame
    from tailwatch.problems import Problem
    from tailwatch.schemas.verdicts import Verdict

# The module that defines each public name. It is imported on first use, so that the
# command line starts without numpy.
_HOMES = {
    "Checked": "offline.checked",
    "Client": "client",
    "Problem": "problems",
    "Refused": "client",
    "RunFailed": "client",
    "Unreachable": "client",
    "Verdict": "schemas.verdicts",
    "check": "offline.checking",
    "to_frame": "offline.frames",
}
__all__ = [
    "Checked",
    "Client",
    "Problem",
    "Refused",
    "RunFailed",
    "Unreachable",
    "Verdict",
    "check",
    "to_frame",
]


def __dir__() -> list[str]:
    """Return the public names, including those that are not imported yet."""
    return [*__all__, "__version__"]


def __getattr__(name: str) -> Any:
    """Return a public name, importing its module if need be."""
    if name == "__version__":
        return import_module("importlib.metadata").version(__name__)
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    home = import_module(f"{__name__}.{_HOMES[name]}")
    return getattr(home, name)

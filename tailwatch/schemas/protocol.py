"""What the service and its client agree on, beside the bodies of the routes."""

from enum import StrEnum

from tailwatch.schemas.base import View

NDJSON = "application/x-ndjson"
# The header that says whether a decision changed anything: "true" or "false".
DECISION_CHANGED = "Decision-Changed"
# The header that names the query parameters that a route does not take.
UNKNOWN_PARAMETERS = "Unknown-Parameters"


class Feature(StrEnum):
    """Something that a service of version 1.1 or earlier does not do."""

    IDEMPOTENCY_KEY = "idempotency_key"  # on every POST, and not only on submissions
    IF_MATCH = "if_match"
    PREVIEW = "preview"


class Progress(View):
    """How many of a decision's portfolios a dry run has looked at."""

    done: int
    total: int


# On a CSV of verdicts: how many periods still wait for their first verdict.
PENDING = "Tailwatch-Pending"

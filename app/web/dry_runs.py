"""Stops a request that asks for a dry run from being carried out for real."""

from fastapi import Request

from app.web.parameters import unknown_parameters
from tailwatch.problems import Fault, Invalid

SAFEGUARDS = ("dry_run", "preview")


async def refuse_unread_safeguards(request: Request) -> None:
    """Raise `Invalid` if the query has a safeguard that its route would not read.

    FastAPI ignores a query parameter that a route does not declare.
    """
    if request.method == "GET" or not request.scope["path"].startswith("/v1/"):
        return
    for name in SAFEGUARDS:
        if name in unknown_parameters(request.scope):
            message = (
                f"This route takes no `{name}` in its query, so nothing was done. "
                "See /docs for whether its body takes one."
            )
            raise Invalid(message, [Fault(field=name, message=message)])

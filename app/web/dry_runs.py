"""Stops a request that asks for a dry run from being carried out for real."""

from fastapi import Request

from tailwatch.problems import Fault, Invalid

SAFEGUARDS = ("dry_run", "preview")


async def refuse_unread_safeguards(request: Request) -> None:
    """Raise `Invalid` if the query has a safeguard that its route would not read.

    FastAPI ignores a query parameter that a route does not declare.
    """
    if request.method == "GET" or not request.scope["path"].startswith("/v1/"):
        return
    for name in SAFEGUARDS:
        if name in request.query_params and name not in _declared(request):
            message = (
                f"This route takes no `{name}` in its query, so nothing was done. "
                "See /docs for whether its body takes one."
            )
            raise Invalid(message, [Fault(field=name, message=message)])


def _declared(request: Request) -> set[str]:
    """Return the names of the parameters that the request's route declares."""
    operations = request.app.openapi()["paths"][request.scope["route"].path]
    parameters = operations[request.method.lower()].get("parameters", [])
    return {parameter["name"] for parameter in parameters}

"""Turns every kind of error into a problem document."""

import json
import logging
from collections.abc import Callable, Mapping
from http import HTTPStatus

from fastapi import FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from starlette.exceptions import HTTPException
from starlette.routing import Match

from app.storage.database import OUTAGES, outage_of
from app.web.context import PROBES
from tailwatch.problems import Invalid, Problem, ProblemDocument, Unavailable
from tailwatch.schemas.errors import invalid

ErrorPage = Callable[[Request, ProblemDocument], Response]

PROBLEM_JSON = "application/problem+json"
MACHINE_PATHS = ("/v1/", *PROBES)
# The type of a problem that says no more than its status, such as an unknown path.
_ROUTING_ERROR = "about:blank"

log = logging.getLogger(__name__)


def problem_of(error: Exception) -> Problem:
    """Return the problem to report for an error, and log one that was not expected."""
    if isinstance(error, Problem):
        return error
    if isinstance(error, RequestValidationError):
        return invalid(error.errors())
    if isinstance(error, HTTPException) and error.status_code == 400:
        return Invalid(
            "The body could not be read. Send UTF-8 JSON that is not deeply nested."
        )
    if isinstance(error, OUTAGES):
        log.warning("database unavailable: %s", str(error).splitlines()[0])
        return Unavailable(
            f"{outage_of(error)}. Try again; an Idempotency-Key makes that safe."
        )
    log.error("request failed", exc_info=error)
    return Problem(
        "The error has been logged. Quote the X-Request-ID header when you report it."
    )


def _allowed(request: Request) -> str:
    """Return the Allow header for the request's path.

    Starlette names only the methods of the first route that has the path.
    """
    if request.scope["path"].startswith("/static/"):
        return "GET, HEAD"
    methods = []
    for method in ("GET", "POST", "PUT", "DELETE"):
        if _has_route(request, method):
            methods.append(method)
            if method == "GET":
                methods.append("HEAD")
    return ", ".join(methods)


def _has_route(request: Request, method: str) -> bool:
    """Return whether any route takes this method at the request's path."""
    path = request.scope["path"]
    asked = {"type": "http", "path": path, "headers": [], "method": method}
    for route in request.app.routes:
        match, _ = route.matches(asked)
        if match is Match.FULL:
            return True
    return False


def _describe(
    request: Request, error: Exception
) -> tuple[ProblemDocument, Mapping[str, str] | None]:
    """Return the problem document for an error, and the headers that go with it."""
    if not isinstance(error, HTTPException) or error.status_code == 400:
        problem = problem_of(error)
        return problem.document(), problem.headers
    title = HTTPStatus(error.status_code).phrase
    document = ProblemDocument(
        type=_ROUTING_ERROR,
        title=title,
        status=error.status_code,
        detail=f"{title}. The routes are described at /docs.",
    )
    if error.status_code == 405:
        return document, {"Allow": _allowed(request)}
    return document, error.headers


def _wants_json(request: Request, document: ProblemDocument) -> bool:
    """Return whether a program made the request, which a page would not help."""
    if request.scope["path"].startswith(MACHINE_PATHS):
        return not _is_followed_link(request)
    return document.type == _ROUTING_ERROR and not _accepts_html(request)


def _accepts_html(request: Request) -> bool:
    return "text/html" in request.headers.get("accept", "")


def _is_followed_link(request: Request) -> bool:
    """Return whether a browser has followed a link into the API, as to a report."""
    return (
        request.method == "GET"
        and request.scope["path"].startswith("/v1/")
        and "authorization" not in request.headers
        and _accepts_html(request)
    )


def error_response(
    request: Request, error: Exception, error_page: ErrorPage
) -> Response:
    """Return the answer to an error: JSON for a program, or a page for a browser."""
    document, headers = _describe(request, error)
    if _wants_json(request, document):
        body = json.dumps(document.model_dump(exclude_none=True))
        return Response(body, document.status, headers, PROBLEM_JSON)
    page = error_page(request, document)
    if _is_followed_link(request):
        # A script that only looks like a browser must not save the sign-in as its CSV.
        page.status_code = document.status
    if headers and "Allow" in headers:
        page.headers["Allow"] = headers["Allow"]
    return page


def install_handlers(app: FastAPI, error_page: ErrorPage) -> None:
    """Make the application answer its routes' errors with `error_response`."""

    # It is not async, so it runs in a thread, where a page may use the database.
    def handle(request: Request, error: Exception) -> Response:
        return error_response(request, error, error_page)

    for kind in (Problem, RequestValidationError, HTTPException):
        app.add_exception_handler(kind, handle)

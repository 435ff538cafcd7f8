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

log = logging.getLogger(__name__)


def problem_of(error: Exception) -> Problem:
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
    """Starlette names only the methods of the first route that has this path."""
    if request.scope["path"].startswith("/static/"):
        return "GET, HEAD"
    asked = {"type": "http", "path": request.scope["path"], "headers": []}
    return ", ".join(
        "GET, HEAD" if method == "GET" else method
        for method in ("GET", "POST", "PUT", "DELETE")
        if any(
            route.matches(asked | {"method": method})[0] is Match.FULL
            for route in request.app.routes
        )
    )


def error_response(
    request: Request, error: Exception, error_page: ErrorPage
) -> Response:
    headers: Mapping[str, str] | None
    if isinstance(error, HTTPException) and error.status_code != 400:
        title = HTTPStatus(error.status_code).phrase
        detail = f"{title}. The routes are described at /docs."
        document = ProblemDocument(
            type="about:blank", title=title, status=error.status_code, detail=detail
        )
        headers = (
            {"Allow": _allowed(request)} if error.status_code == 405 else error.headers
        )
    else:
        problem = problem_of(error)
        document, headers = problem.document(), problem.headers
    stray_program = (
        document.type == "about:blank"
        and "text/html" not in request.headers.get("accept", "")
    )
    if not (stray_program or request.scope["path"].startswith(MACHINE_PATHS)):
        page = error_page(request, document)
        page.headers.update(
            {"Allow": headers["Allow"]} if headers and "Allow" in headers else {}
        )
        return page
    return Response(
        json.dumps(document.model_dump(exclude_none=True)),
        document.status,
        headers,
        PROBLEM_JSON,
    )


def install_handlers(app: FastAPI, error_page: ErrorPage) -> None:
    async def handle(request: Request, error: Exception) -> Response:
        return error_response(request, error, error_page)

    for kind in (Problem, RequestValidationError, HTTPException):
        app.add_exception_handler(kind, handle)

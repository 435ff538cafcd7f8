"""Errors as pages, for a browser."""

from fastapi import Request, Response

from app.dashboard.rendering import link, problem_page
from app.dashboard.signing_in import sign_in_page
from app.web.context import PREFIX
from tailwatch.problems import ProblemDocument


def error_page(request: Request, problem: ProblemDocument) -> Response:
    """Return the page for a problem, which for a signed-out visitor is the sign-in."""
    if problem.status != 401:
        return problem_page(request, problem)
    if request.method != "GET":
        return sign_in_page(request, link(), "Your session has ended.")
    return sign_in_page(request, _requested_url(request))


def _requested_url(request: Request) -> str:
    """Return the request's path and query, escaped just as the browser sent them."""
    path: str = PREFIX.get() + request.scope["raw_path"].decode("latin-1")
    query = request.scope["query_string"].decode("latin-1")
    if query:
        return f"{path}?{query}"
    return path

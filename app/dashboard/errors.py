"""Errors as pages, for a browser."""

from fastapi import Request, Response

from app.dashboard.rendering import link, problem_page
from app.dashboard.signing_in import sign_in_page
from app.web.context import PREFIX
from tailwatch.problems import ProblemDocument


def error_page(request: Request, problem: ProblemDocument) -> Response:
    if problem.status != 401:
        return problem_page(request, problem)
    query = request.scope["query_string"].decode("latin-1")
    here = (
        PREFIX.get()
        + request.scope["raw_path"].decode("latin-1")
        + "?" * bool(query)
        + query
    )
    return (
        sign_in_page(request, here)
        if request.method == "GET"
        else sign_in_page(request, link(), "Your session has ended.")
    )

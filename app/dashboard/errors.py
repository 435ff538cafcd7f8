"""Errors as pages, for a browser."""

from http import HTTPStatus

from fastapi import Request, Response

from app.dashboard.rendering import link, problem_page
from app.dashboard.sent_forms import SentForm
from app.dashboard.signing_in import sign_in_page
from app.web.context import PREFIX
from tailwatch.problems import (
    Changed,
    Conflict,
    Invalid,
    ProblemDocument,
    TooLarge,
    TooMany,
)

# The refusals that a visitor can mend in the form, or by sending it later.
MENDABLE = {each.status for each in (Changed, Conflict, Invalid, TooLarge, TooMany)}


def error_page(request: Request, problem: ProblemDocument) -> Response:
    """Return what a browser gets for a problem.

    A form goes back to its own page with the error. A signed-out visitor gets the
    sign-in, and afterwards whatever they were doing.
    """
    form: SentForm | None = getattr(request.state, "form", None)
    if problem.status == HTTPStatus.UNAUTHORIZED:
        if form:
            return sign_in_page(request, form.page, unsent=form.as_attempt())
        if request.method != "GET":
            return sign_in_page(request, link(), "Your session has ended.")
        return sign_in_page(request, _requested_url(request))
    if form and problem.status in MENDABLE:
        return form.refused(problem)
    return problem_page(request, problem, form.edited() if form else {})


def _requested_url(request: Request) -> str:
    """Return the request's path and query, escaped just as the browser sent them."""
    path: str = PREFIX.get() + request.scope["raw_path"].decode("latin-1")
    query = request.scope["query_string"].decode("latin-1")
    if query:
        return f"{path}?{query}"
    return path

"""The page on which any decision is previewed and confirmed."""

import time
from collections.abc import Iterator

from fastapi import APIRouter, Request, Response

from app.dashboard.form_attempts import (
    Attempt,
    close_attempt,
    load_attempt,
    store_attempt,
)
from app.dashboard.form_errors import placed
from app.dashboard.rendering import link, streamed_page
from app.dashboard.sent_forms import UNCHANGED, Form, showing
from app.dashboard.visitors import Visitor, see_other
from app.decisions.deciding import AwaitsApproval, Trial, decide
from app.decisions.effects import Step
from app.decisions.kinds import from_document
from app.web.context import TheService
from tailwatch.problems import Changed, Conflict, Invalid, NotFound
from tailwatch.schemas.base import Line
from tailwatch.schemas.documents import Document

router = APIRouter(prefix="/previews", include_in_schema=False)

SECONDS_BETWEEN_NEWS = 0.3
ALREADY_DONE = "That decision has been made already, so nothing more was changed."
ALREADY_PROPOSED = "That decision has been proposed already. Find it under Proposals."
PROPOSED = "Proposed. Nothing changes until another supervisor approves it."
DONE = "Done. Any verdict that it changes is being recomputed."


@router.get("/{id}")
def preview_page(
    request: Request, id: Line, caller: Visitor, service: TheService
) -> Response:
    """Show what a decision would do as things stand now, with progress meanwhile."""
    attempt, decision = _waiting(request, id)
    if attempt.message:
        return see_other(showing(attempt.page, id))
    try:
        trial = Trial(service, caller, from_document(decision))
    except (Changed, Conflict, Invalid) as problem:  # it was possible a moment ago
        attempt.errors, attempt.field_errors = placed(problem.document(), attempt.typed)
        attempt_id = store_attempt(request, caller.key_id, attempt)
        return see_other(showing(attempt.page, attempt_id))
    return streamed_page(
        request,
        "decision.html",
        trial=trial,
        reason=decision["fields"]["wanted"].get("reason"),
        progress=_now_and_then(trial.steps()),
        edit_url=showing(attempt.page, id),
    )


@router.post("/{id}")
def confirm(request: Request, id: Line, form: Form) -> Response:
    """Apply a decision exactly as its page showed it, and go back to its form's page.

    However often its page is opened again, a decision is applied only once.
    """
    attempt, decision = _waiting(request, id)
    if attempt.message:
        return form.done(attempt.message, to=attempt.page)
    token = form.fields.get("preview", "")
    try:
        decided = decide(form.service, form.caller, from_document(decision), token)
    except AwaitsApproval as awaiting:
        close_attempt(request, id, ALREADY_PROPOSED)
        return form.done(PROPOSED, to=link("proposals", awaiting.proposed.proposal))
    close_attempt(request, id, ALREADY_DONE)
    return form.done(DONE if decided.changes else UNCHANGED, to=attempt.page)


def _waiting(request: Request, attempt_id: str) -> tuple[Attempt, Document]:
    """Return the visitor's attempt with its decision, or raise `NotFound`."""
    attempt = load_attempt(request, attempt_id)
    if attempt is None or attempt.decision is None:
        raise NotFound("This preview has lapsed. Fill in its form again.")
    return attempt, attempt.decision


def _now_and_then(steps: Iterator[Step]) -> Iterator[Step]:
    """Take all the steps, and yield only a few of them each second."""
    next_news = time.monotonic() + SECONDS_BETWEEN_NEWS
    for step in steps:
        if time.monotonic() >= next_news:
            yield step
            next_news = time.monotonic() + SECONDS_BETWEEN_NEWS

"""The cases across portfolios, and the forms that move a case on."""

from typing import Any

from fastapi import APIRouter, Request, Response

from app.cases.acknowledging import acknowledge
from app.cases.service import CaseFilters, Step, case_count, case_page, take_step
from app.dashboard.paged_lists import list_page
from app.dashboard.rendering import asked_for
from app.dashboard.sent_forms import Form, SentForm
from app.dashboard.visitors import Visitor
from app.decisions.disregards import RuleOnDay
from app.records.portfolios import visible_banks
from app.web.context import TheService
from app.web.paging import Cursor, Paging
from tailwatch.problems import Fault, Invalid
from tailwatch.schemas.base import BankId, Body, Day, PortfolioId, Prose
from tailwatch.schemas.errors import validated
from tailwatch.schemas.register import (
    Acceptance,
    Acknowledgement,
    Disregard,
    Explanation,
    Question,
    Ruling,
    Several,
)
from tailwatch.verdicts.notes import NoteKind

router = APIRouter(include_in_schema=False)

CASE = "/banks/{bank}/portfolios/{portfolio}/exceptions/{date}"
NO_QUESTION = "To return it, write the question that the bank is to answer."
OUTCOMES = {
    Explanation: "has gone to the supervisor",
    Acceptance: "is accepted",
    Question: "has gone back to the bank",
}


class ReviewFields(Body):
    """What a supervisor writes in a review, whichever button is then pressed."""

    text: Prose | None = None
    due: Day | None = None


@router.get("/exceptions")
def exceptions_page(
    request: Request, service: TheService, caller: Visitor, cursor: Cursor = None
) -> Response:
    """Show a page of the cases that match the filters in the address."""
    filters = validated(CaseFilters, asked_for(request))
    with service.db.snapshot() as session:
        found = case_page(session, caller, filters, Paging(50, cursor))
        return list_page(
            request,
            "exceptions.html",
            found.items,
            found=found,
            total=case_count(session, caller, filters),
            banks=visible_banks(session, caller),
        )


@router.post("/exceptions")
def move_cases_on(form: Form) -> Response:
    """Explain, accept or return the cases in the fields whose names begin "case-"."""
    chosen = [_case_id(text) for text in form.with_prefix("case-").values()]
    if not chosen:
        raise Invalid("Tick at least one exception first.")
    several = form.validated(Several, {"exceptions": chosen})
    step = _step(form)
    cases = take_step(form.service, form.caller, several.exceptions, step)
    subject = "The explanation"
    if len(cases) > 1:
        subject = f"The explanation of each of {len(cases)} exceptions"
    return form.done(f"{subject} {OUTCOMES[type(step)]}.")


def _case_id(text: str) -> dict[str, Any]:
    """Return the parts of "bank/portfolio/date/version", for the schema to check."""
    names = ("bank", "portfolio", "date", "version")
    return dict(zip(names, text.split("/"), strict=False))


def _step(form: SentForm) -> Step:
    """Return the step that the pressed button asks for, with the form's text."""
    button = form.fields.get("step")
    if button == NoteKind.EXPLAINED:
        return form.validated(Explanation, form.filled("text", "cause", "plan"))
    review = form.validated(ReviewFields, form.filled("text", "due"))
    if button == NoteKind.ACCEPTED:
        return Acceptance(reason=review.text)
    if button != NoteKind.RETURNED:
        raise Invalid("Choose whether to accept the explanation or to return it.")
    if review.text is None:
        raise Invalid(NO_QUESTION, [Fault(field="text", message=NO_QUESTION)])
    return form.validated(Question, {"question": review.text, **form.filled("due")})


@router.post(CASE + "/disregarded")
def disregard(bank: BankId, portfolio: PortfolioId, date: Day, form: Form) -> Response:
    """Preview leaving one exception out of the counts."""
    wanted = form.validated(Disregard, form.filled("reason", "scope"))
    kind = NoteKind.DISREGARDED
    return form.decide(
        RuleOnDay(bank=bank, portfolio=portfolio, day=date, kind=kind, wanted=wanted)
    )


@router.post(CASE + "/reinstated")
def reinstate(bank: BankId, portfolio: PortfolioId, date: Day, form: Form) -> Response:
    """Preview letting a disregarded exception count again."""
    wanted = form.validated(Ruling, form.filled("reason"))
    kind = NoteKind.REINSTATED
    return form.decide(
        RuleOnDay(bank=bank, portfolio=portfolio, day=date, kind=kind, wanted=wanted)
    )


@router.post(CASE + "/acknowledged")
def acknowledge_removal(
    bank: BankId, portfolio: PortfolioId, date: Day, form: Form
) -> Response:
    """Acknowledge that a correction removed one exception."""
    wanted = form.validated(Acknowledgement, form.filled("reason"))
    acknowledge(form.service, form.caller, bank, portfolio, [date], wanted.reason)
    return form.done(f"The removal of the exception on {date} is acknowledged.")

"""The cases across portfolios, and the forms that move a case on."""

from typing import Any, Literal

from fastapi import APIRouter, Request, Response

from app.cases.service import CaseFilters, Step, case_count, case_page, take_step
from app.dashboard.forms import Fields, Visitor, as_number, back, filled, with_prefix
from app.dashboard.rendering import asked_for, page
from app.decisions.deciding import decide
from app.decisions.disregards import RuleOnDay
from app.records.portfolios import visible_banks
from app.web.context import TheService
from app.web.paging import Cursor, Paging
from tailwatch.problems import Invalid
from tailwatch.schemas.base import BankId, Day, PortfolioId
from tailwatch.schemas.errors import validated
from tailwatch.schemas.register import (
    Acceptance,
    Explanation,
    Question,
    Ruling,
    Several,
)
from tailwatch.verdicts.notes import NoteKind

router = APIRouter(include_in_schema=False)


@router.get("/exceptions")
def exceptions_page(
    request: Request, service: TheService, caller: Visitor, cursor: Cursor = None
) -> Response:
    """Show a page of the cases that match the filters in the address."""
    filters = validated(CaseFilters, asked_for(request))
    with service.db.snapshot() as session:
        return page(
            request,
            "exceptions.html",
            found=case_page(session, caller, filters, Paging(50, cursor)),
            total=case_count(session, caller, filters),
            banks=visible_banks(session, caller),
        )


def _step(fields: dict[str, str]) -> Step:
    """Return the step that the pressed button asks for, with the form's text."""
    button = fields.get("step")
    text = fields.get("text") or None
    if button == NoteKind.EXPLAINED:
        return validated(Explanation, filled(fields, "text", "cause", "plan"))
    if button == NoteKind.ACCEPTED:
        return validated(Acceptance, {"reason": text})
    if button != NoteKind.RETURNED:
        raise Invalid("The form does not say what to do with these exceptions.")
    if text is None:
        raise Invalid(
            "To return an explanation, write the question that the bank is to answer."
        )
    return validated(Question, {"question": text, "due": fields.get("due") or None})


def _case_id(text: str) -> dict[str, Any]:
    """Return the parts of "bank/portfolio/date/version", for the schema to check."""
    names = ("bank", "portfolio", "date", "version")
    parts = dict(zip(names, text.split("/"), strict=False))
    return parts | {"version": as_number(parts.get("version", ""))}


@router.post("/exceptions")
def move_cases_on(caller: Visitor, fields: Fields, service: TheService) -> Response:
    """Explain, accept or return the cases in the fields named "case-<number>"."""
    chosen = with_prefix(fields, "case-").values()
    if not chosen:
        raise Invalid("Tick at least one exception first.")
    several = validated(Several, {"exceptions": [_case_id(text) for text in chosen]})
    take_step(service, caller, several.exceptions, _step(fields))
    return back(fields, fields["step"])


@router.post("/banks/{bank}/portfolios/{portfolio}/exceptions/{date}/{kind}")
def rule_on_exception(
    bank: BankId,
    portfolio: PortfolioId,
    date: Day,
    kind: Literal["disregarded", "reinstated"],
    caller: Visitor,
    fields: Fields,
    service: TheService,
) -> Response:
    """Disregard one exception, or reinstate it."""
    ruling = validated(Ruling, {"reason": fields.get("text")})
    decision = RuleOnDay(
        bank=bank, portfolio=portfolio, day=date, kind=NoteKind(kind), wanted=ruling
    )
    decide(service, caller, decision)
    return back(fields, "ruling")

"""The register across portfolios, and the forms that move a case on."""

from typing import Literal

from fastapi import APIRouter, Request, Response

from app.cases.rulings import rule
from app.cases.service import CaseFilters, Step, case_count, case_page, take_step
from app.dashboard.forms import Fields, Visitor, as_number, back, filled
from app.dashboard.rendering import asked_for, page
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
    if fields.get("step") == "explained":
        return validated(Explanation, filled(fields, "text", "cause", "plan"))
    if fields.get("step") == "accepted":
        return validated(Acceptance, {"reason": fields.get("text") or None})
    if fields.get("step") != "returned":
        raise Invalid("The form does not say what to do with these exceptions.")
    if not fields.get("text"):
        raise Invalid(
            "To return an explanation, write the question that the bank is to answer."
        )
    return validated(
        Question, {"question": fields["text"], "due": fields.get("due") or None}
    )


@router.post("/exceptions")
def move_cases_on(caller: Visitor, fields: Fields, service: TheService) -> Response:
    """Each chosen case is a field whose name begins with "case-"."""
    chosen = [
        value.split("/") for name, value in fields.items() if name.startswith("case-")
    ]
    if not chosen:
        raise Invalid("Tick at least one exception first.")
    ids = [
        dict(zip(("bank", "portfolio", "date", "version"), parts, strict=False))
        for parts in chosen
    ]
    several = validated(
        Several,
        {
            "exceptions": [
                each | {"version": as_number(each.get("version", ""))} for each in ids
            ]
        },
    )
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
    rule(
        service,
        caller,
        bank,
        portfolio,
        date,
        NoteKind(kind),
        validated(Ruling, {"reason": fields.get("text")}).reason,
    )
    return back(fields, "ruling")

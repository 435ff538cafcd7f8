"""A supervisor's rulings on dates, and changes to calendars."""

from typing import Any, Literal

from fastapi import APIRouter, Request, Response
from sqlalchemy import select
from sqlalchemy.orm import Session

from app.access import Caller
from app.dashboard.rendering import asked_for, page
from app.dashboard.sent_forms import Form, SentForm
from app.dashboard.visitors import Visitor
from app.decisions.calendars import ChangeCalendarDay
from app.decisions.rulings import MakeRuling, UndoRuling, ruling_view, visible_rulings
from app.records.portfolios import find_bank, visible_banks
from app.storage.tables.decisions import CalendarChanges, RangeRuling
from app.storage.tables.portfolios import Portfolio
from app.web.context import TheService
from tailwatch.problems import Fault, Invalid, NotFound, shown
from tailwatch.schemas.base import BankId, Body, Day, Line, PortfolioId, View
from tailwatch.schemas.discretion import ClosingDay, NewRuling
from tailwatch.schemas.errors import validated
from tailwatch.schemas.portfolios import Calendar
from tailwatch.schemas.register import Ruling

router = APIRouter(include_in_schema=False)

# "usual" leaves the day as the calendar has it.
IS_CLOSED = {"closed": True, "open": False, "usual": None}


class CalendarDay(Body):
    """The day of a calendar that a form changes, and what it is to be."""

    calendar: Calendar
    date: Day
    state: Literal["closed", "open", "usual"]


class ListedFor(View):
    """The bank or the desk to which the list that led here was narrowed."""

    bank: BankId | None = None
    portfolio: PortfolioId | None = None


@router.get("/rulings")
def rulings_page(request: Request, service: TheService, caller: Visitor) -> Response:
    """Show the rulings. A link from a list fills in its dates, and its bank or desk."""
    listed = validated(ListedFor, asked_for(request))
    rulings = (
        select(RangeRuling)
        .where(visible_rulings(caller))
        .order_by(RangeRuling.number.desc())
        .limit(100)
    )
    calendars = select(CalendarChanges).order_by(CalendarChanges.calendar)
    with service.db.read() as session:
        if listed.bank:  # or a mistyped one would leave the form set for every bank
            find_bank(session, caller, listed.bank)
        return page(
            request,
            "rulings.html",
            rulings=[ruling_view(row, caller) for row in session.scalars(rulings)],
            banks=visible_banks(session, caller),
            calendars=session.scalars(calendars).all(),
            listed=listed,
            listed_desks=_desk_lines(session, caller, listed),
        )


def _desk_lines(session: Session, caller: Caller, listed: ListedFor) -> str:
    """Return a line "bank/desk" for each desk that the list was narrowed to.

    A name that fits no desk is returned as it is, so that the form refuses it.
    """
    if listed.portfolio is None:
        return ""
    query = select(Portfolio.bank).where(
        Portfolio.id == listed.portfolio, caller.visible(Portfolio.bank)
    )
    if listed.bank:
        query = query.where(Portfolio.bank == listed.bank)
    banks = session.scalars(query.order_by(Portfolio.bank))
    return "\n".join(f"{bank}/{listed.portfolio}" for bank in banks) or listed.portfolio


@router.post("/rulings")
def rule_on_range(form: Form) -> Response:
    """Preview a ruling on a range of dates."""
    given: dict[str, Any] = form.filled("from", "to", "pnl", "scope", "reason")
    banks = list(form.with_prefix("bank-"))
    desks = _named_desks(form, banks)
    given |= {"banks": banks or None, "portfolios": desks or None}
    try:
        return form.decide(MakeRuling(wanted=form.validated(NewRuling, given)))
    except NotFound as unknown:
        raise _about_desks(unknown.detail) from None


def _named_desks(form: SentForm, whole_banks: list[str]) -> list[dict[str, str]]:
    """Return the desks that the form names, for the schema to check.

    A desk of a ticked bank is refused, since the ruling would reach further than its
    author may think.
    """
    desks = []
    for line in form.fields.get("portfolios", "").splitlines():
        if not line.strip():
            continue
        bank, _, name = (part.strip() for part in line.partition("/"))
        if not name:
            raise _about_desks(
                f"Write {shown(line)!r} with its bank's id, as in acme/equities."
            )
        if bank in whole_banks:
            raise _about_desks(
                f"The bank {bank!r} is ticked, which covers all of its desks. "
                "Untick it, or take its desks off this list."
            )
        desks.append({"bank": bank, "portfolio": name})
    return desks


def _about_desks(message: str) -> Invalid:
    """Return an error that stands beside the form's list of desks."""
    return Invalid(message, [Fault(field="portfolios", message=message)])


@router.post("/rulings/{id}/undo")
def undo_range(id: Line, form: Form) -> Response:
    """Preview undoing a ruling on a range of dates."""
    wanted = form.validated(Ruling, form.filled("reason"))
    return form.decide(UndoRuling(ruling=id, wanted=wanted))


@router.post("/calendars")
def set_calendar_day(form: Form) -> Response:
    """Preview closing or opening one day of a calendar, or undoing such a change."""
    day = form.validated(CalendarDay, form.filled("calendar", "date", "state"))
    given = {"closed": IS_CLOSED[day.state], **form.filled("reason")}
    wanted = form.validated(ClosingDay, given)
    return form.decide(
        ChangeCalendarDay(calendar=day.calendar, day=day.date, wanted=wanted)
    )

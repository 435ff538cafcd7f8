"""A supervisor's rulings on dates, and changes to calendars."""

from typing import Any, cast

from fastapi import APIRouter, Request, Response
from sqlalchemy import select

from app.dashboard.forms import Fields, Visitor, see_other, with_prefix
from app.dashboard.rendering import asked_for, link, page
from app.decisions.calendars import ChangeCalendarDay
from app.decisions.deciding import decide
from app.decisions.deciding import dry_run as try_out
from app.decisions.rulings import (
    MakeRuling,
    UndoRuling,
    ruling_view,
    visible_rulings,
)
from app.records.portfolios import visible_banks
from app.storage.tables.decisions import CalendarChanges, RangeRuling
from app.web.context import TheService
from tailwatch.schemas.base import Body, Day, Line
from tailwatch.schemas.discretion import ClosingDay, NewRuling, RulingReceipt
from tailwatch.schemas.errors import validated
from tailwatch.schemas.portfolios import Calendar
from tailwatch.schemas.register import Ruling

router = APIRouter(include_in_schema=False)


# An empty choice is neither of these, and leaves the day as the calendar has it.
IS_CLOSED = {"closed": True, "open": False}


class CalendarDay(Body):
    """The day of a calendar that a form changes."""

    calendar: Calendar
    date: Day


def _rulings_with_form(
    request: Request,
    service: TheService,
    caller: Visitor,
    form: dict[str, str],
    preview: RulingReceipt | None = None,
) -> Response:
    """Return the page of rulings, with its form filled in from `form`."""
    rulings = (
        select(RangeRuling)
        .where(visible_rulings(caller))
        .order_by(RangeRuling.number.desc())
        .limit(100)
    )
    calendars = select(CalendarChanges).order_by(CalendarChanges.calendar)
    with service.db.read() as session:
        return page(
            request,
            "rulings.html",
            rulings=[ruling_view(row, caller) for row in session.scalars(rulings)],
            banks=visible_banks(session, caller),
            calendars=session.scalars(calendars).all(),
            form=form,
            preview=preview,
        )


@router.get("/rulings")
def rulings_page(request: Request, service: TheService, caller: Visitor) -> Response:
    """Show the rulings. A link from another page can fill in the form."""
    return _rulings_with_form(request, service, caller, asked_for(request))


@router.post("/rulings")
def rule_on_range(
    request: Request, caller: Visitor, fields: Fields, service: TheService
) -> Response:
    """Preview a ruling on a range of dates, or make it once that is confirmed."""
    given: dict[str, Any] = {
        name: fields.get(name) for name in ("from", "to", "pnl", "reason")
    }
    given["banks"] = list(with_prefix(fields, "bank-")) or None
    decision = MakeRuling(wanted=validated(NewRuling, given))
    if "confirmed" not in fields:
        ruling = cast(RulingReceipt, try_out(service, caller, decision))
        return _rulings_with_form(request, service, caller, fields, preview=ruling)
    decide(service, caller, decision)
    return see_other(link("rulings", saved="ruling"))


@router.post("/rulings/{id}/undo")
def undo_range(
    id: Line, caller: Visitor, fields: Fields, service: TheService
) -> Response:
    """Undo a ruling on a range of dates."""
    decide(service, caller, UndoRuling(ruling=id, wanted=validated(Ruling, fields)))
    return see_other(link("rulings", saved="ruling") + "#made")


@router.post("/calendars")
def set_calendar_day(caller: Visitor, fields: Fields, service: TheService) -> Response:
    """Close or open one day of a calendar, or undo such a change."""
    day = validated(
        CalendarDay, {"calendar": fields.get("calendar"), "date": fields.get("date")}
    )
    closed = IS_CLOSED.get(fields.get("state", ""))
    change = validated(ClosingDay, {"closed": closed, "reason": fields.get("reason")})
    decision = ChangeCalendarDay(calendar=day.calendar, day=day.date, wanted=change)
    decide(service, caller, decision)
    return see_other(link("rulings", saved="saved") + "#calendars")

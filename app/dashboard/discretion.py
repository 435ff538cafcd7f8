"""A supervisor's rulings on dates, changes to calendars, and dated settings."""

from typing import Any, Literal

from fastapi import APIRouter, Request, Response
from sqlalchemy import select

from app.dashboard.forms import Fields, Visitor, see_other, with_prefix
from app.dashboard.rendering import asked_for, link, page, portfolio_link
from app.decisions.calendars import change_day
from app.decisions.rulings import (
    make_ruling,
    ruling_view,
    undo_ruling,
    visible_rulings,
)
from app.portfolios.service import register
from app.records.portfolios import find_portfolio, lock_names, visible_banks
from app.storage.tables.decisions import CalendarChanges, RangeRuling
from app.web.context import TheService
from tailwatch.schemas.base import BankId, Body, Day, Line, PortfolioId
from tailwatch.schemas.discretion import ClosingDay, NewRuling, RulingReceipt
from tailwatch.schemas.errors import validated
from tailwatch.schemas.portfolios import Calendar, PortfolioSettings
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
    given["dry_run"] = "confirmed" not in fields
    ruling = make_ruling(service, caller, validated(NewRuling, given))
    if ruling.dry_run:
        return _rulings_with_form(request, service, caller, fields, preview=ruling)
    return see_other(link("rulings", saved="ruling"))


@router.post("/rulings/{id}/undo")
def undo_range(
    id: Line, caller: Visitor, fields: Fields, service: TheService
) -> Response:
    """Undo a ruling on a range of dates."""
    undo_ruling(service, caller, id, validated(Ruling, fields).reason)
    return see_other(link("rulings", saved="ruling") + "#made")


@router.post("/calendars")
def set_calendar_day(caller: Visitor, fields: Fields, service: TheService) -> Response:
    """Close or open one day of a calendar, or undo such a change."""
    day = validated(
        CalendarDay, {"calendar": fields.get("calendar"), "date": fields.get("date")}
    )
    closed = IS_CLOSED.get(fields.get("state", ""))
    change = validated(ClosingDay, {"closed": closed, "reason": fields.get("reason")})
    change_day(service, caller, day.calendar, day.date, change)
    return see_other(link("rulings", saved="saved") + "#calendars")


@router.post("/banks/{bank}/portfolios/{portfolio}/dated/{setting}")
def add_or_remove(
    bank: BankId,
    portfolio: PortfolioId,
    setting: Literal["rulebooks", "discretions"],
    caller: Visitor,
    fields: Fields,
    service: TheService,
) -> Response:
    """Add a later rulebook or a discretion to a portfolio, or remove one."""
    with service.db.write() as session:
        lock_names(session, bank)
        row = find_portfolio(session, caller, bank, portfolio)
        items = getattr(row, setting)
        if "remove" in fields:
            items = [item for item in items if _removal_key(item) != fields["remove"]]
        else:
            new_item = {name: value for name, value in fields.items() if value}
            items = [*items, new_item]
        settings = validated(PortfolioSettings, {setting: items})
        register(service, session, caller, bank, portfolio, settings)
    record_url = portfolio_link(bank, portfolio, "record", saved="saved")
    return see_other(f"{record_url}#{setting}")


def _removal_key(item: dict[str, Any]) -> str:
    """Return the text by which a form names the rulebook or discretion to remove.

    It is made of the item's content, not its place in the list, so that a page that
    is out of date removes nothing else.
    """
    return f"{item['from']} {item.get('kind', '')}".strip()

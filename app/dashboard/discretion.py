"""The pages and forms for a supervisor's decisions with dates."""

from typing import Any, Literal

from fastapi import APIRouter, Request, Response
from sqlalchemy import select

from app.dashboard.forms import Fields, Visitor, see_other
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
from tailwatch.schemas.discretion import ClosingDay, NewRuling
from tailwatch.schemas.errors import validated
from tailwatch.schemas.portfolios import Calendar, PortfolioSettings
from tailwatch.schemas.register import Ruling

router = APIRouter(include_in_schema=False)


class CalendarDay(Body):
    calendar: Calendar
    date: Day


def _page(
    request: Request,
    service: TheService,
    caller: Visitor,
    form: dict[str, str],
    **more: Any,
) -> Response:
    with service.db.read() as session:
        rows = session.scalars(
            select(RangeRuling)
            .where(visible_rulings(caller))
            .order_by(RangeRuling.number.desc())
            .limit(100)
        )
        return page(
            request,
            "rulings.html",
            rulings=[ruling_view(row, caller) for row in rows],
            banks=visible_banks(session, caller),
            calendars=session.scalars(
                select(CalendarChanges).order_by(CalendarChanges.calendar)
            ).all(),
            form=form,
            **more,
        )


@router.get("/rulings")
def rulings_page(request: Request, service: TheService, caller: Visitor) -> Response:
    return _page(request, service, caller, asked_for(request), preview=None)


@router.post("/rulings")
def rule_on_range(
    request: Request, caller: Visitor, fields: Fields, service: TheService
) -> Response:
    given: dict[str, Any] = {
        name: fields.get(name) for name in ("from", "to", "pnl", "reason")
    }
    banks = [name.removeprefix("bank-") for name in fields if name.startswith("bank-")]
    wanted = validated(
        NewRuling,
        given | {"banks": banks or None, "dry_run": "confirmed" not in fields},
    )
    made = make_ruling(service, caller, wanted)
    return (
        _page(request, service, caller, fields, preview=made)
        if made.dry_run
        else see_other(link("rulings", saved="ruling"))
    )


@router.post("/rulings/{id}/undo")
def undo_range(
    id: Line, caller: Visitor, fields: Fields, service: TheService
) -> Response:
    undo_ruling(service, caller, id, validated(Ruling, fields).reason)
    return see_other(link("rulings", saved="ruling") + "#made")


@router.post("/calendars")
def set_calendar_day(caller: Visitor, fields: Fields, service: TheService) -> Response:
    which = validated(
        CalendarDay, {name: fields.get(name) for name in ("calendar", "date")}
    )
    closed = {"closed": True, "open": False}.get(fields.get("state", ""))
    change_day(
        service,
        caller,
        which.calendar,
        which.date,
        validated(ClosingDay, {"closed": closed, "reason": fields.get("reason")}),
    )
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
    with service.db.write() as session:
        lock_names(session, bank)
        items = getattr(find_portfolio(session, caller, bank, portfolio), setting)
        if (
            "remove" in fields
        ):  # by content, so that a page that is out of date removes nothing else
            items = [
                each
                for each in items
                if f"{each['from']} {each.get('kind', '')}".strip() != fields["remove"]
            ]
        else:
            items = [*items, {name: value for name, value in fields.items() if value}]
        register(
            service,
            session,
            caller,
            bank,
            portfolio,
            validated(PortfolioSettings, {setting: items}),
        )
    return see_other(
        portfolio_link(bank, portfolio, "record", saved="saved") + f"#{setting}"
    )

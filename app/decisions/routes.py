"""The routes for rulings over a range of dates, and for calendars."""

from typing import Annotated

from fastapi import APIRouter, Path, Query, Response
from sqlalchemy import select

from app.decisions import calendars, rulings
from app.storage.tables.decisions import RangeRuling
from app.web.context import TheCaller, TheService
from app.web.paging import Page, Pages
from tailwatch.days.clock import today
from tailwatch.schemas.base import Day, Line
from tailwatch.schemas.discretion import (
    CalendarView,
    ClosingDay,
    NewRuling,
    RulingReceipt,
    RulingView,
)
from tailwatch.schemas.portfolios import Calendar
from tailwatch.schemas.register import Ruling

router = APIRouter(prefix="/v1", tags=["Rulings and calendars"])

CalendarName = Annotated[Calendar, Path(examples=["NYSE"])]


@router.post(
    "/rulings",
    status_code=201,
    responses={200: {"model": RulingReceipt, "description": "A dry run"}},
)
def make_ruling(
    body: NewRuling, response: Response, service: TheService, caller: TheCaller
) -> RulingReceipt:
    """Leave a range of dates out of the regulatory counts.

    The verdicts that the ruling reaches are stale at once.
    """
    if body.dry_run:
        response.status_code = 200
    return rulings.make_ruling(service, caller, body)


@router.get("/rulings")
def list_rulings(
    paging: Pages, service: TheService, caller: TheCaller
) -> Page[RulingView]:
    """List the rulings, newest first, including those that were undone."""
    with service.db.read() as session:
        query = select(RangeRuling).where(rulings.visible_rulings(caller))
        return paging.page(
            session,
            query,
            [RangeRuling.number],
            lambda row: rulings.ruling_view(row, caller),
            newest_first=True,
        )


@router.post("/rulings/{id}/undo")
def undo_ruling(
    id: Line, body: Ruling, service: TheService, caller: TheCaller
) -> RulingView:
    """Undo a ruling, so that its exceptions count again."""
    return rulings.undo_ruling(service, caller, id, body.reason)


@router.get("/calendars/{calendar}")
def read_calendar(
    calendar: CalendarName,
    service: TheService,
    year: Annotated[int | None, Query(ge=1900, le=2100)] = None,
) -> CalendarView:
    """Read a calendar's closing days in one year, by default this one."""
    with service.db.read() as session:
        return calendars.calendar_view(session, calendar, year or today().year)


@router.put("/calendars/{calendar}/days/{date}")
def change_closing_day(
    calendar: CalendarName,
    date: Day,
    body: ClosingDay,
    service: TheService,
    caller: TheCaller,
) -> CalendarView:
    """Add or remove a closing day, for every portfolio on this calendar."""
    return calendars.change_day(service, caller, calendar, date, body)

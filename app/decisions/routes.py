"""The routes for rulings over a range of dates, and for calendars."""

from typing import Annotated

from fastapi import APIRouter, Path, Query, Response
from sqlalchemy import select

from app.decisions import rulings
from app.decisions.calendars import ChangeCalendarDay, calendar_view
from app.decisions.requests import DryRun, TheDecider
from app.decisions.rulings import MakeRuling, UndoRuling
from app.records.decisions import wide_decisions
from app.storage.tables.decisions import RangeRuling
from app.web.conditional import IfMatch, tagged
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
from tailwatch.schemas.previews import Preview
from tailwatch.schemas.register import Ruling

router = APIRouter(prefix="/v1", tags=["Rulings and calendars"])

CalendarName = Annotated[Calendar, Path(examples=["NYSE"])]


@router.post(
    "/rulings",
    status_code=201,
    response_model=RulingReceipt,
    responses={200: {"model": RulingReceipt, "description": "A dry run"}},
)
def make_ruling(
    body: NewRuling, response: Response, decider: TheDecider
) -> RulingReceipt | DryRun:
    """Leave a range of dates out of the regulatory counts.

    The verdicts that the ruling reaches are stale at once.
    """
    receipt = decider.answer(MakeRuling(wanted=body), body)
    if isinstance(receipt, RulingReceipt) and receipt.dry_run:
        response.status_code = 200
    return receipt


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


@router.post("/rulings/{id}/undo", response_model=RulingView | Preview)
def undo_ruling(id: Line, body: Ruling, decider: TheDecider) -> RulingView | DryRun:
    """Undo a ruling, so that its exceptions count again."""
    return decider.answer(UndoRuling(ruling=id, wanted=body), body)


@router.get("/calendars/{calendar}")
def read_calendar(
    calendar: CalendarName,
    response: Response,
    service: TheService,
    year: Annotated[int | None, Query(ge=1900, le=2100)] = None,
) -> CalendarView:
    """Read a calendar's closing days in one year, by default this one."""
    with service.db.read() as session:
        changes = wide_decisions(session).calendar_changes
    return tagged(response, calendar_view(changes, calendar, year or today().year))


@router.put("/calendars/{calendar}/days/{date}", response_model=CalendarView | Preview)
def change_closing_day(
    calendar: CalendarName,
    date: Day,
    body: ClosingDay,
    response: Response,
    decider: TheDecider,
    if_match: IfMatch = None,
) -> CalendarView | DryRun:
    """Add or remove a closing day, for every portfolio on this calendar."""
    decision = ChangeCalendarDay(
        calendar=calendar, day=date, wanted=body, if_match=if_match
    )
    return tagged(response, decider.answer(decision, body))

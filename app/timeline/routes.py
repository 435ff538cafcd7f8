"""The routes that read the timeline."""

from datetime import date
from typing import Annotated

from fastapi import APIRouter, Depends, Query, Request, Response

from app.exports.streaming import CsvStream
from app.timeline.export import timeline_csv
from app.timeline.service import Selection, timeline_page
from app.web.conditional import NOT_MODIFIED, conditional
from app.web.context import TheCaller, TheService
from app.web.paging import Cursor, Limit, Page, Paging
from tailwatch.problems import Invalid
from tailwatch.schemas.base import BankId, IsoDate, PortfolioId
from tailwatch.schemas.timeline import TimelineRow

router = APIRouter(tags=["Timeline"])


async def _selection(
    caller: TheCaller,
    bank: BankId | None = None,
    portfolio: PortfolioId | None = None,
    first: Annotated[IsoDate | None, Query(alias="from")] = None,
    last: Annotated[IsoDate | None, Query(alias="to")] = None,
) -> Selection:
    """Return the rows that the query's filters select."""
    if first and last and first > last:
        raise Invalid(f"`to` ({last}) must not be before `from` ({first}).")
    return Selection(caller, bank, portfolio, first or date.min, last or date.max)


Selected = Annotated[Selection, Depends(_selection)]


@router.get("/v1/timeline", response_model=Page[TimelineRow], responses=NOT_MODIFIED)
def list_timeline(
    request: Request,
    selection: Selected,
    service: TheService,
    limit: Limit = 1000,
    cursor: Cursor = None,
) -> Response:
    """List each portfolio's days, oldest first, portfolio after portfolio.

    A row has the day's figures, count, light, multiplier, watch and outlook. It needs
    no run. A page may be short, so go on until `next` is null.
    """
    page = timeline_page(service.db, selection, Paging(limit, cursor))
    return conditional(request, page)


@router.get("/v1/timeline.csv", response_class=CsvStream)
def export_timeline(selection: Selected, service: TheService) -> Response:
    """Stream every row that `/v1/timeline` would list, in one file.

    After an error, the last line says INCOMPLETE and the transfer breaks off.
    """
    return timeline_csv(service.db, selection)

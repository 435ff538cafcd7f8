"""Reads the timeline, one portfolio at a time.

Each portfolio is read in a short session of its own. So a reader holds one history in
memory, and holds no connection between two portfolios.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date
from typing import NamedTuple

from sqlalchemy import func, select, true, tuple_

from app.access import Caller
from app.records.loading import load_record
from app.storage.database import Database
from app.storage.tables.observations import Day
from app.storage.tables.portfolios import Portfolio
from app.web.paging import Page, Paging, decode_cursor, encode_cursor
from tailwatch.schemas.timeline import TimelineRow, other_levels
from tailwatch.verdicts.timeline import timeline

NAMES_AT_ONCE = 100
# A narrow range of dates gives few rows for each history that is read. A page then
# ends early, so that no request takes minutes.
MOST_PORTFOLIOS_A_PAGE = 500


class Named(NamedTuple):
    """A portfolio's names, by which the timeline is sorted, and its number."""

    bank: str
    id: str
    number: int


@dataclass(frozen=True)
class Selection:
    """The rows that a caller asks for, among those that it may see."""

    caller: Caller
    bank: str | None
    portfolio: str | None
    first: date
    last: date


def portfolios_of(
    db: Database, selection: Selection, start: tuple[str, str] = ("", "")
) -> Iterator[Named]:
    """Yield the selected portfolios in order, from the bank and id `start` on."""
    order = (Portfolio.bank, Portfolio.id)
    query = select(*order, Portfolio.number).order_by(*order).limit(NAMES_AT_ONCE)
    query = query.where(selection.caller.visible(Portfolio.bank))
    if selection.bank:
        query = query.where(Portfolio.bank == selection.bank)
    if selection.portfolio:
        query = query.where(Portfolio.id == selection.portfolio)
    is_next = tuple_(*order) >= start
    while True:
        with db.read() as session:
            batch = [Named(*row) for row in session.execute(query.where(is_next))]
        yield from batch
        if len(batch) < NAMES_AT_ONCE:
            return
        is_next = tuple_(*order) > (batch[-1].bank, batch[-1].id)


def rows_of(
    db: Database, portfolio: Named, first: date, last: date, most: int | None = None
) -> list[TimelineRow]:
    """Return one portfolio's rows, all from one moment's facts and decisions."""
    with db.snapshot() as session:
        record = load_record(session, session.get_one(Portfolio, portfolio.number))
        return timeline(record, first, last, most)


def timeline_page(
    db: Database, selection: Selection, paging: Paging
) -> Page[TimelineRow]:
    """Return one page of the timeline. Its cursor says where the next one begins."""
    start = ("", "")
    start_day = date.min
    if paging.cursor:
        bank, name, start_day = decode_cursor(paging.cursor, [str, str, date])
        start = (bank, name)
    items: list[TimelineRow] = []
    for done, portfolio in enumerate(portfolios_of(db, selection, start)):
        names = (portfolio.bank, portfolio.id)
        if done == MOST_PORTFOLIOS_A_PAGE:
            return Page(items=items, next=encode_cursor([*names, date.min]))
        first = selection.first
        if names == start:
            first = max(first, start_day)
        # One row more tells whether a page follows.
        wanted = paging.limit + 1 - len(items)
        items += rows_of(db, portfolio, first, selection.last, wanted)
        if len(items) > paging.limit:
            following = items.pop()
            return Page(items=items, next=encode_cursor([*names, following.date]))
    return Page(items=items, next=None)


def other_levels_sent(db: Database, selection: Selection) -> list[str]:
    """Return the unusual fields of VaR and ES that were ever sent for these days."""
    field = func.json_each(Day.values).table_valued("key")
    query = select(field.c.key).select_from(Day).join(field, true()).distinct()
    query = query.where(Day.date.between(selection.first, selection.last))
    names: set[str] = set()
    for portfolio in portfolios_of(db, selection):
        with db.read() as session:
            own = query.where(Day.portfolio == portfolio.number)
            names.update(session.scalars(own))
    return other_levels(names)

"""The days of many portfolios, as rows of one table."""

from collections.abc import Iterator
from datetime import date
from typing import NamedTuple

from pydantic import Field
from sqlalchemy import select
from sqlalchemy.orm import Session

from app.access import Caller
from app.exports.selection import Selection
from app.exports.streaming import every_item
from app.records.days import load_days, revision_at
from app.storage.database import Database
from app.storage.tables.portfolios import Portfolio
from app.web.paging import Page, Paging
from tailwatch.days.fields import MEASURES, SCALARS, Values, risk_field
from tailwatch.schemas.base import IsoDate, IsoTime
from tailwatch.schemas.tables import OTHER_LEVELS

# Only these levels have columns. So the header is known before any day is read, and no
# bank's choice of levels changes the columns on which a dashboard relies.
USUAL_LEVELS = (0.9, 0.95, 0.975, 0.99, 0.995, 0.999)
_VALUE_COLUMNS = [
    *SCALARS,
    *(risk_field(measure, level) for measure in MEASURES for level in USUAL_LEVELS),
]
OBSERVATION_COLUMNS = ["bank", "portfolio", "date", *_VALUE_COLUMNS, OTHER_LEVELS]
_NO_VALUES = dict.fromkeys(_VALUE_COLUMNS)


class ObservationFilters(Selection):
    """What the table of days can be narrowed by."""

    first: IsoDate | None = Field(None, alias="from")
    last: IsoDate | None = Field(None, alias="to")
    as_of: IsoTime | None = Field(
        None, description="The days as they were known at this time"
    )


class _Head(NamedTuple):
    """A portfolio, with the revision that it had when its page was read."""

    number: int
    bank: str
    id: str
    revision: int


def observation_rows(
    database: Database, caller: Caller, filters: ObservationFilters
) -> Iterator[dict[str, object]]:
    """Yield a row for each day, by bank, portfolio and date.

    One portfolio's days are read at a time, and all come from one revision.
    """
    with database.read() as session:
        conditions = filters.conditions(session, caller)
    columns = [Portfolio.number, Portfolio.bank, Portfolio.id, Portfolio.revision]
    query = select(*columns).where(*conditions)

    def read_page(session: Session, paging: Paging) -> Page[_Head]:
        order = [Portfolio.bank, Portfolio.id]
        return paging.page(session, query, order, _Head)

    for portfolio in every_item(database, read_page):
        with database.read() as session:
            days = _days_of(session, portfolio, filters)
        names = {"bank": portfolio.bank, "portfolio": portfolio.id}
        for day, values in days.items():
            yield {
                **names,
                "date": day.isoformat(),
                **_NO_VALUES,
                **values,
                OTHER_LEVELS: _other_levels(values),
            }


def _days_of(
    session: Session, portfolio: _Head, filters: ObservationFilters
) -> dict[date, Values]:
    """Return the days of one portfolio that the filters ask for."""
    revision = portfolio.revision
    if filters.as_of:
        revision = revision_at(session, portfolio.number, filters.as_of)
    first = filters.first or date.min
    last = filters.last or date.max
    return load_days(session, portfolio.number, revision, first, last)


def _other_levels(values: Values) -> Values | None:
    """Return a day's values that have no column, or None if all have one."""
    others = {name: values[name] for name in sorted(values) if name not in _NO_VALUES}
    return others or None

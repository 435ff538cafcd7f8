"""The rows of the CSV of verdicts, with one for each verdict that is still to come."""

from collections.abc import Iterator
from typing import Any

from sqlalchemy import select
from sqlalchemy.orm import Session

from app.access import Caller
from app.derived.served import as_served
from app.exports.streaming import every_item
from app.service import Service
from app.storage.tables.derived import Summary
from app.storage.tables.portfolios import Portfolio
from app.storage.tables.runs import Run
from app.storage.tables.verdicts import CurrentVerdict
from app.verdicts.service import VerdictFilters, listed_verdicts
from app.web.paging import Page, Paging
from tailwatch.report.rows import VERDICT_COLUMNS, flat

Row = dict[str, object]

_SETTINGS = {
    "level": Portfolio.level,
    "business_line": Portfolio.business_line,
    "currency": Portfolio.currency,
    "challenger_of": Portfolio.challenger_of,
}
# `status` is that of the run behind a row: "done", or else the row has no verdict.
COLUMNS = [*VERDICT_COLUMNS, *_SETTINGS, "status"]


def pending_rows(
    session: Session, caller: Caller, filters: VerdictFilters
) -> list[Row]:
    """Return a row for each period whose first run has not given a verdict.

    The filters on verdicts are not applied, since nobody knows yet how they would fall.
    """
    names = Portfolio.bank, Portfolio.id.label("portfolio"), CurrentVerdict.period
    query = (
        select(*names, Run.id.label("run"), Run.status, *_SETTINGS.values())
        .select_from(CurrentVerdict)
        .join(Run, Run.number == CurrentVerdict.wanted)
        .join(Portfolio, Portfolio.number == CurrentVerdict.portfolio)
        .join(Summary, Summary.portfolio == Portfolio.number)
        .where(CurrentVerdict.shown.is_(None), caller.visible(Portfolio.bank))
        .where(*filters.on_portfolios(session))
        .order_by(*names)
    )
    return [dict(row) for row in session.execute(query).mappings()]


def verdict_rows(
    service: Service, caller: Caller, filters: VerdictFilters, pending: list[Row]
) -> Iterator[Row]:
    """Yield the row of each verdict, and then those of `pending` that are still so.

    Under a filter on verdicts, only rows that are known to meet it are given.
    """
    waiting = {_key(row): row for row in pending}

    def read_page(session: Session, paging: Paging) -> Page[Row]:
        query = listed_verdicts(session, caller, filters)
        query = query.add_columns(*_SETTINGS.values())
        return paging.page(session, query, filters.order, _row)

    for row in every_item(service.db, read_page):
        waiting.pop(_key(row), None)
        yield row
    if not list(filters.on_verdicts()):
        for row in waiting.values():
            yield dict.fromkeys(COLUMNS) | row


def _row(*columns: Any) -> Row:
    """Return the row of a served verdict, whose portfolio's settings follow it."""
    verdict = as_served(*columns[: -len(_SETTINGS)])
    settings = dict(zip(_SETTINGS, columns[-len(_SETTINGS) :], strict=True))
    return flat(verdict) | settings | {"status": "done"}


def _key(row: Row) -> tuple[object, object, object]:
    """Return what tells one row from the others."""
    return row["bank"], row["portfolio"], row["period"]

"""The single tests of the current verdicts, as rows of one table."""

from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

from pydantic import Field
from sqlalchemy import select
from sqlalchemy.orm import Session

from app.access import Caller
from app.exports.selection import Selection
from app.exports.streaming import every_item
from app.exports.tables import RESULT_COLUMNS, result_rows
from app.runs.service import run_view
from app.storage.database import Database
from app.storage.tables.portfolios import Portfolio
from app.storage.tables.runs import Run
from app.storage.tables.verdicts import CurrentVerdict
from app.web.paging import Page, Paging
from backtests import METHODS
from tailwatch.days.periods import FORMS, parse_period
from tailwatch.problems import Fault, Invalid
from tailwatch.schemas.base import Line
from tailwatch.schemas.runs import RunView
from tailwatch.schemas.tables import ResultRow, VerdictStatus

CURRENT_RESULT_COLUMNS = list(ResultRow.model_fields)
# Each period brings dozens of results, so a page holds few of them.
PERIODS_IN_A_PAGE = 50


class ResultFilters(Selection):
    """What the table of results can be narrowed by."""

    period: str | None = Field(None, description=FORMS)
    method: Line | None = Field(None, description="A name from /v1/methods")


class _Period(NamedTuple):
    """A portfolio's period, with the run that it waits for and the one it shows."""

    bank: str
    portfolio: str
    name: str
    wanted_id: str
    wanted_status: str
    wanted_error: str | None
    shown: RunView | None

    @property
    def status(self) -> VerdictStatus:
        """Return whether the period has results, and whether they are current."""
        if self.shown is None:
            if self.wanted_status == "failed":
                return VerdictStatus.FAILED
            return VerdictStatus.PENDING
        if self.shown.verdict and not self.shown.verdict.stale:
            return VerdictStatus.CURRENT
        return VerdictStatus.STALE


def current_result_rows(
    database: Database, caller: Caller, filters: ResultFilters
) -> Iterator[dict[str, object]]:
    """Yield a row for each test, by bank, portfolio and period."""
    _check_method(filters.method)
    with database.read() as session:
        conditions = filters.conditions(session, caller)
    if filters.period:
        conditions.append(CurrentVerdict.period == parse_period(filters.period).name)
    query = (
        select(Portfolio.bank, Portfolio.id, CurrentVerdict.period)
        .add_columns(Run.id, Run.status, Run.error, CurrentVerdict.shown)
        .select_from(CurrentVerdict)
        .join(Portfolio, Portfolio.number == CurrentVerdict.portfolio)
        .join(Run, Run.number == CurrentVerdict.wanted)
        .where(*conditions)
    )

    def read_page(session: Session, paging: Paging) -> Page[_Period]:
        order = [Portfolio.bank, Portfolio.id, CurrentVerdict.period]
        return paging.page(session, query, order, partial(_period, session))

    for period in every_item(database, read_page, PERIODS_IN_A_PAGE):
        yield from _rows_of(period, filters.method)


def _check_method(method: str | None) -> None:
    """Raise `Invalid` for an unknown method, which would give an empty table."""
    if method and method not in METHODS:
        message = f"There is no method {method!r}. /v1/methods lists them."
        raise Invalid(message, [Fault(field="method", message=message)])


def _period(
    session: Session,
    bank: str,
    portfolio: str,
    name: str,
    wanted_id: str,
    wanted_status: str,
    wanted_error: str | None,
    shown_number: int | None,
) -> _Period:
    """Return a row of the query as a period, with the results that it shows."""
    shown = None
    if shown_number is not None:
        shown = run_view(session, session.get_one(Run, shown_number))
    return _Period(bank, portfolio, name, wanted_id, wanted_status, wanted_error, shown)


def _rows_of(period: _Period, method: str | None) -> list[dict[str, object]]:
    """Return a period's rows. One that is not current has at least one, to say so."""
    cells: dict[str, object] = {
        "bank": period.bank,
        "portfolio": period.portfolio,
        "period": period.name,
        "verdict_status": period.status,
        "run": period.wanted_id,
        "error": None,
    }
    if period.wanted_status == "failed":
        cells["error"] = period.wanted_error
    results = []
    if period.shown:
        cells["run"] = period.shown.id
        results = result_rows(period.shown)
    if method:
        results = [result for result in results if result["method"] == method]
    if not results and period.status is not VerdictStatus.CURRENT:
        results = [dict.fromkeys(RESULT_COLUMNS)]
    return [cells | result for result in results]

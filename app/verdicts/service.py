"""Reads verdicts: a period's current one, lists of them, and a period's history."""

from collections.abc import Iterator
from typing import Any, Literal

from pydantic import Field
from sqlalchemy import ColumnElement, Select, func, select
from sqlalchemy.orm import Session

from app.access import Caller
from app.derived.list_filters import PortfolioFilters
from app.derived.served import Additions, all_verdicts, as_served, shown_verdicts
from app.storage.tables.portfolios import Portfolio
from app.storage.tables.runs import Run
from app.storage.tables.verdicts import CurrentVerdict
from app.web.paging import Order, Page, Paging
from tailwatch.days.periods import Period
from tailwatch.problems import NotFound
from tailwatch.schemas.base import PortfolioId
from tailwatch.schemas.verdicts import PendingVerdict, Verdict
from tailwatch.verdicts.corrections import CORRECTED

# What comes before the names, in each order of a list.
ORDERS: dict[str, Order] = {
    "name": [],
    "severity": [CurrentVerdict.severity],
    "size": [-func.coalesce(CurrentVerdict.size, 0.0)],
}


def current_verdict(
    session: Session, portfolio: Portfolio, period: Period
) -> Verdict | PendingVerdict:
    """Return a period's current verdict, or a pending one until its first run ends.

    Raise `NotFound` if no verdict was asked for, or if the run for the first one
    failed.
    """
    of_period = (
        CurrentVerdict.portfolio == portfolio.number,
        CurrentVerdict.period == period.name,
    )
    # The wanted run is read first. If it finishes between the two statements, the
    # second finds its verdict.
    wanted = session.execute(
        select(Run.id, Run.status, Run.error)
        .join(CurrentVerdict, CurrentVerdict.wanted == Run.number)
        .where(*of_period)
    ).first()
    shown = session.execute(shown_verdicts().where(*of_period)).first()
    if shown:
        return as_served(*shown)
    if wanted and wanted.status != "failed":
        return PendingVerdict(
            bank=portfolio.bank,
            portfolio=portfolio.id,
            period=period.name,
            status=wanted.status,
            run=wanted.id,
        )
    failure = ""
    if wanted:
        failure = f": its run {wanted.id} failed ({wanted.error})"
    raise NotFound(
        f"There is no verdict for {period.name}{failure}. To ask for one, POST "
        f'{{"period": "{period.name}"}} to '
        f"/v1/banks/{portfolio.bank}/portfolios/{portfolio.id}/runs."
    )


class VerdictFilters(PortfolioFilters):
    """How the list of verdicts is narrowed and sorted. With no period, it has all."""

    portfolio: PortfolioId | None = None
    sort: Literal["name", "severity", "size"] = Field(
        "name", description="`severity` is worst first, and `size` largest first"
    )

    @property
    def order(self) -> Order:
        """Return the columns to sort by, which end with a verdict's names."""
        return [*ORDERS[self.sort], Portfolio.bank, Portfolio.id, CurrentVerdict.period]

    def on_portfolios(self, session: Session) -> Iterator[ColumnElement[bool]]:
        """Yield the conditions that hold or fail before there is any verdict."""
        yield from super().on_portfolios(session)
        if self.portfolio:
            yield Portfolio.id == self.portfolio
        if self.period:
            yield CurrentVerdict.period == self.chosen_period.name


def listed_verdicts(
    session: Session, caller: Caller, filters: VerdictFilters
) -> Select[*tuple[Any, ...]]:
    """Select the current verdicts that match the filters. Pass a row to `as_served`."""
    return shown_verdicts().where(
        caller.visible(Portfolio.bank),
        *filters.on_portfolios(session),
        *filters.on_verdicts(),
    )


def verdict_page(
    session: Session, caller: Caller, filters: VerdictFilters, paging: Paging
) -> Page[Verdict]:
    """Return one page of the current verdicts that match the filters."""
    query = listed_verdicts(session, caller, filters)
    return paging.page(session, query, filters.order, as_served)


def history_page(
    session: Session, portfolio: Portfolio, period: Period, paging: Paging
) -> Page[Verdict]:
    """Return every verdict that a period has had, newest first."""
    query = all_verdicts().where(
        Run.portfolio == portfolio.number, Run.period == period.name
    )
    return paging.page(session, query, [Run.number], as_served, newest_first=True)


def verdict_etag(verdict: Verdict) -> str:
    """Return a verdict's ETag, which covers its run and what is added on reading."""
    additions = Additions(
        run=verdict.run or "",
        stale=verdict.stale,
        corrected=CORRECTED in verdict.doubts,
        overdue_days=verdict.overdue_days,
        closed=verdict.closed,
        in_force=verdict.regulatory.in_force,
    )
    return additions.etag

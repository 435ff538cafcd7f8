"""Reads verdicts: a period's current one, lists of them, and a period's history."""

from sqlalchemy import func, select
from sqlalchemy.orm import Session

from app.access import Caller
from app.derived.served import Additions, all_verdicts, as_served, shown_verdicts
from app.derived.verdict_columns import has_flaw
from app.records.portfolios import named
from app.storage.tables.portfolios import Portfolio
from app.storage.tables.runs import Run
from app.storage.tables.verdicts import CurrentVerdict
from app.web.paging import Order, Page, Paging
from backtests import Flaw
from tailwatch.days.periods import Period
from tailwatch.problems import NotFound
from tailwatch.schemas.verdicts import PendingVerdict, Verdict
from tailwatch.verdicts.corrections import CORRECTED

# What comes before the names, in each order of a list.
ORDERS: dict[str | None, Order] = {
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


def verdict_page(
    session: Session,
    caller: Caller,
    paging: Paging,
    *,
    bank: str | None = None,
    portfolio: str | None = None,
    period: str | None = None,
    light: str | None = None,
    flaw: str | None = None,
    q: str | None = None,
    sort: str | None = None,
) -> Page[Verdict]:
    """Return one page of the current verdicts that match every filter given.

    `q` searches the names. The order is by bank, portfolio and period, unless `sort` is
    "severity" or "size".
    """
    query = shown_verdicts().where(caller.visible(Portfolio.bank))
    if bank:
        query = query.where(Portfolio.bank == bank)
    if portfolio:
        query = query.where(Portfolio.id == portfolio)
    if period:
        query = query.where(CurrentVerdict.period == period)
    if light:
        query = query.where(CurrentVerdict.light == light)
    if flaw:
        query = query.where(has_flaw(Flaw(flaw)))
    if q:
        query = query.where(*named(q))
    order = [*ORDERS.get(sort, []), Portfolio.bank, Portfolio.id, CurrentVerdict.period]
    return paging.page(session, query, order, as_served)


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

"""Reading verdicts: the one that stands, the lists, and the ones that stood before."""

from datetime import date

from sqlalchemy import select
from sqlalchemy.orm import Session

from app.access import Caller
from app.records.portfolios import named
from app.records.present import as_served, present_of, standing_verdicts
from app.storage.tables.portfolios import Portfolio
from app.storage.tables.runs import Run
from app.storage.tables.verdicts import CurrentVerdict
from app.web.paging import Page, Paging
from tailwatch.days.periods import Period
from tailwatch.problems import NotFound
from tailwatch.schemas.verdicts import InForce, PendingVerdict, Verdict


def current_verdict(
    session: Session, portfolio: Portfolio, period: Period
) -> Verdict | PendingVerdict:
    this = (
        CurrentVerdict.portfolio == portfolio.number,
        CurrentVerdict.period == period.name,
    )
    # The wanted run is read first: if it finishes between the two statements, the second finds its verdict.
    wanted = session.execute(
        select(Run.id, Run.status, Run.error)
        .join(CurrentVerdict, CurrentVerdict.wanted == Run.number)
        .where(*this)
    ).first()
    if row := session.execute(standing_verdicts().where(*this)).first():
        return as_served(*row)
    if wanted and wanted.status != "failed":
        return PendingVerdict(
            bank=portfolio.bank,
            portfolio=portfolio.id,
            period=period.name,
            status=wanted.status,
            run=wanted.id,
        )
    why = f": its run {wanted.id} failed ({wanted.error})" if wanted else ""
    raise NotFound(
        f"There is no verdict for {period.name}{why}. To ask for one, POST "
        f'{{"period": "{period.name}"}} to /v1/banks/{portfolio.bank}/portfolios/{portfolio.id}/runs.'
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
    q: str | None = None,
    sort: str | None = None,
) -> Page[Verdict]:
    query = standing_verdicts()
    filters = {
        Portfolio.bank: bank,
        Portfolio.id: portfolio,
        CurrentVerdict.period: period,
        CurrentVerdict.light: light,
    }
    query = query.where(
        caller.visible(Portfolio.bank),
        *(column == v for column, v in filters.items() if v),
    )
    order = [CurrentVerdict.severity] * (sort == "severity")
    query = query.where(*named(q or ""))
    return paging.page(
        session,
        query,
        [*order, Portfolio.bank, Portfolio.id, CurrentVerdict.period],
        as_served,
    )


def history_page(
    session: Session, portfolio: Portfolio, period: Period, paging: Paging
) -> Page[Verdict]:
    query = (
        select(Run.verdict, Run.number.is_distinct_from(CurrentVerdict.wanted))
        .outerjoin(
            CurrentVerdict,
            (CurrentVerdict.portfolio == Run.portfolio)
            & (CurrentVerdict.period == Run.period),
        )
        .where(
            Run.portfolio == portfolio.number,
            Run.period == period.name,
            Run.verdict.is_not(None),
        )
    )
    present, waits = (
        present_of(session, portfolio.number),
        (portfolio.replan_from or date.max) <= min(period.end, date(9999, 1, 1)),
    )
    return paging.page(
        session,
        query,
        [Run.number],
        lambda verdict, stale: as_served(verdict, stale or waits, period.end, *present),
        newest_first=True,
    )


def verdict_etag(
    run: str | None,
    stale: bool,
    overdue: int,
    closed: date | None,
    in_force: InForce | None,
) -> str:
    """A run's verdict changes only in these ways."""
    marks = [
        run,
        "stale" * stale,
        overdue,
        closed,
        in_force and f"{in_force.period}x{in_force.multiplier}",
    ]
    return f'"{"-".join(str(mark) for mark in marks if mark)}"'

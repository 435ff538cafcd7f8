"""Reading verdicts: the one that stands, the lists, and the ones that stood before."""

from sqlalchemy import select
from sqlalchemy.orm import Session

from app.access import Caller
from app.derived.served import Additions, all_verdicts, as_served, shown_verdicts
from app.records.portfolios import named
from app.storage.tables.portfolios import Portfolio
from app.storage.tables.runs import Run
from app.storage.tables.verdicts import CurrentVerdict
from app.web.paging import Page, Paging
from tailwatch.days.periods import Period
from tailwatch.problems import NotFound
from tailwatch.schemas.verdicts import PendingVerdict, Verdict
from tailwatch.verdicts.corrections import CORRECTED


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
    if row := session.execute(shown_verdicts().where(*this)).first():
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
    query = shown_verdicts()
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
    """Return every verdict that a period has had, newest first."""
    query = all_verdicts().where(
        Run.portfolio == portfolio.number, Run.period == period.name
    )
    return paging.page(session, query, [Run.number], as_served, newest_first=True)


def verdict_etag(verdict: Verdict) -> str:
    additions = Additions(
        run=verdict.run or "",
        stale=verdict.stale,
        corrected=CORRECTED in verdict.doubts,
        overdue_days=verdict.overdue_days,
        closed=verdict.closed,
        in_force=verdict.regulatory.in_force,
    )
    return additions.etag

"""Storing the terms that a closed period keeps."""

from collections.abc import Mapping

from sqlalchemy import bindparam, delete, insert, select
from sqlalchemy.orm import Session

from app.access import Caller
from app.records.events import record_event
from app.storage.tables.portfolios import Portfolio
from app.storage.tables.verdicts import ClosedPeriod
from tailwatch.days.periods import Period
from tailwatch.schemas.events import EventKind
from tailwatch.schemas.terms import Terms

_KEPT = select(ClosedPeriod.period, ClosedPeriod.terms).where(
    ClosedPeriod.portfolio == bindparam("portfolio")
)


def load_kept_terms(session: Session, portfolio: Portfolio) -> dict[str, Terms]:
    """Return the terms that a portfolio's closed periods keep, by period."""
    rows = session.connection().execute(_KEPT, {"portfolio": portfolio.number})
    return {period: Terms.model_validate(terms) for period, terms in rows}


def keep_terms(
    session: Session, portfolio: Portfolio, closing: Mapping[Period, Terms]
) -> None:
    """Store the terms under which these periods have closed, in one statement."""
    rows = [
        {
            "portfolio": portfolio.number,
            "period": period.name,
            "ends": period.end,
            "terms": terms.model_dump(),
        }
        for period, terms in closing.items()
    ]
    if rows:
        session.connection().execute(insert(ClosedPeriod), rows)


def drop_terms(session: Session, portfolio: Portfolio, period: Period) -> None:
    """Delete the terms that a period has kept."""
    own = delete(ClosedPeriod).filter_by(portfolio=portfolio.number, period=period.name)
    session.connection().execute(own)


def change_terms(
    session: Session,
    caller: Caller,
    portfolio: Portfolio,
    period: Period,
    old: Terms,
    new: Terms,
    reason: str | None,
) -> None:
    """Give a closed period other terms, as a supervisor has decided."""
    drop_terms(session, portfolio, period)
    keep_terms(session, portfolio, {period: new})
    details = {"period": period.name, "reason": reason, "before": old, "after": new}
    record_event(
        session, EventKind.PERIOD_RERUN, caller, portfolio.bank, portfolio.id, **details
    )

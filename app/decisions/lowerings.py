"""Finds the multipliers that a decision lowers, so that colleagues hear of it."""

from collections.abc import Iterator
from datetime import date
from typing import Any

from sqlalchemy import func, select
from sqlalchemy.orm import Session

from app.access import Caller
from app.decisions.drafts import Draft
from app.jobs.changes import first_reached
from app.records.decisions import is_covered
from app.records.loading import load_record
from app.storage.tables.portfolios import Portfolio
from app.storage.tables.proposals import Lowering
from app.storage.tables.verdicts import CurrentVerdict
from tailwatch.days.clock import now
from tailwatch.days.periods import LATEST
from tailwatch.verdicts.record import PortfolioRecord

# A desk's multiplier is only an indication, so a wide decision looks at only so many.
MOST_DESKS = 20


def lowerings_by(
    session: Session, caller: Caller, draft: Draft[Any], reason: str | None
) -> list[Lowering]:
    """Return a row for each bank that gets a lower multiplier. Write nothing.

    It names the bank-level portfolio if that is among them, and otherwise a desk.
    """
    by_bank: dict[str, Lowering] = {}
    for portfolio in _candidates(session, draft):
        if portfolio.bank in by_bank:
            continue
        record = load_record(session, portfolio)
        decided = draft.applied_to(record)
        since = first_reached(draft.since, decided)
        lowering = lowering_of(portfolio, record, decided, since, caller, reason)
        if lowering:
            by_bank[portfolio.bank] = lowering
    return list(by_bank.values())


def lowering_of(
    portfolio: Portfolio,
    record: PortfolioRecord,
    changed: PortfolioRecord,
    since: date,
    caller: Caller,
    reason: str | None,
) -> Lowering | None:
    """Return a row for the first multiplier that is lower in `changed`, if any is."""
    for period, before, after in _multipliers(record, changed, since):
        if before is not None and (after or 0) < before:
            return Lowering(
                portfolio=portfolio.number,
                period=period,
                before=before,
                after=after,
                reason=reason,
                actor=caller.actor(),
                at=now(),
            )
    return None


def _candidates(session: Session, draft: Draft[Any]) -> list[Portfolio]:
    """Return the covered bank-level portfolios, then the desks with most exceptions."""
    covered = select(Portfolio).where(is_covered(draft.covered))
    most_exceptions = (
        select(func.coalesce(func.max(CurrentVerdict.exceptions), 0))
        .where(CurrentVerdict.portfolio == Portfolio.number)
        .scalar_subquery()
    )
    desks = covered.filter_by(level="desk").order_by(
        most_exceptions.desc(), Portfolio.number
    )
    return [
        *session.scalars(covered.filter_by(level="bank").order_by(Portfolio.number)),
        *session.scalars(desks.limit(MOST_DESKS)),
    ]


def _multipliers(
    record: PortfolioRecord, decided: PortfolioRecord, since: date
) -> Iterator[tuple[str, float | None, float | None]]:
    """Yield periods with their multipliers before and after, the one in force first."""
    in_force = record.multiplier_in_force()
    if in_force:
        afterwards = decided.multiplier_in_force()
        after = None
        if afterwards:
            after = afterwards.multiplier
        yield in_force.period, in_force.multiplier, after
    for period in [LATEST, *reversed(record.quarters())]:
        if period.end >= since:
            yield period.name, record.multiplier(period), decided.multiplier(period)

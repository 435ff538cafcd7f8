"""Recording that a bank's change made a verdict better, and that this was seen."""

from collections.abc import Iterable, Sequence
from typing import Any

from sqlalchemy import bindparam, insert, select
from sqlalchemy.orm import Session

from app.access import Caller
from app.records.events import record_event
from app.storage.tables.notes import SeenCorrection
from app.storage.tables.observations import Revision
from app.storage.tables.portfolios import Portfolio
from app.storage.tables.verdicts import Correction
from tailwatch.schemas.events import EventKind
from tailwatch.schemas.supervision import VerdictState
from tailwatch.verdicts.corrections import improvements

_OPEN = (
    select(Correction)
    .outerjoin(SeenCorrection)
    .where(Correction.portfolio == bindparam("portfolio"))
    .where(SeenCorrection.correction.is_(None))
    .order_by(Correction.number)
)


def guard(
    session: Session,
    portfolio: Portfolio,
    period: str,
    submission: str,
    before: VerdictState,
    after: VerdictState,
) -> bool:
    """Record a correction if anything got better, and return whether that is news."""
    if not improvements(before, after):
        return False
    correction: dict[str, Any] = {
        "period": period,
        "submission": submission,
        "before": before.model_dump(exclude_defaults=True),
        "after": after.model_dump(exclude_defaults=True),
    }
    recorded = select(Correction.before, Correction.after).filter_by(
        portfolio=portfolio.number, period=period, submission=submission
    )
    if (correction["before"], correction["after"]) in session.execute(recorded).all():
        return False
    row = correction | {"portfolio": portfolio.number}
    session.connection().execute(insert(Correction), row)
    where = portfolio.bank, portfolio.id
    record_event(session, EventKind.VERDICT_CORRECTED, None, *where, **correction)
    return True


def correction_between(
    session: Session, portfolio: Portfolio, earlier: int, later: int
) -> str | None:
    """Return the newest submission that corrected days between two revisions."""
    return session.scalar(
        select(Revision.submission)
        .filter_by(portfolio=portfolio.number, is_correction=True)
        .where(Revision.revision > earlier, Revision.revision <= later)
        .order_by(Revision.revision.desc())
        .limit(1)
    )


def open_corrections(session: Session, portfolio: Portfolio) -> Sequence[Correction]:
    """Return those that no supervisor has acknowledged, oldest first."""
    return session.scalars(_OPEN, {"portfolio": portfolio.number}).all()


def acknowledge_corrections(
    session: Session,
    caller: Caller,
    portfolio: Portfolio,
    corrections: Iterable[Correction],
    reason: str | None,
) -> int:
    """Acknowledge them, and return how many work items that ends."""
    periods: dict[str | None, set[str]] = {}  # by submission
    for correction in corrections:
        seen = {"correction": correction.number, "reason": reason}
        row = seen | {"actor": caller.actor()}
        session.connection().execute(insert(SeenCorrection), row)
        periods.setdefault(correction.submission, set()).add(correction.period)
    for submission, names in periods.items():
        record_event(
            session,
            EventKind.CORRECTION_ACKNOWLEDGED,
            caller,
            portfolio.bank,
            portfolio.id,
            submission=submission,
            periods=sorted(names),
            reason=reason,
        )
    return sum(map(len, periods.values()))

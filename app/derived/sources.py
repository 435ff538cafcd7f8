"""Loads all that a portfolio's derived rows follow from."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date, datetime
from typing import NamedTuple

from sqlalchemy import bindparam, select
from sqlalchemy.orm import Session

from app.records.corrections import open_corrections
from app.storage.tables.notes import SeenChange, SeenException
from app.storage.tables.portfolios import Portfolio
from app.storage.tables.verdicts import Correction, CurrentVerdict, VerdictChange
from tailwatch.days.fields import Values
from tailwatch.verdicts.record import PortfolioRecord


class PastChange(NamedTuple):
    """A VerdictChange, and whether a supervisor has marked it as seen."""

    number: int
    period: str
    measure: str
    was: str | None
    now: str | None
    at: datetime
    is_seen: bool


@dataclass(frozen=True)
class Sources:
    """All the facts and decisions that a portfolio's derived rows follow from."""

    record: PortfolioRecord
    multipliers: Mapping[str, float | None]  # of each verdict that is current
    changes: Sequence[PastChange]  # oldest first
    corrections: Sequence[Correction]  # those not acknowledged, oldest first
    seen_exceptions: Sequence[tuple[date, Values]]


_MULTIPLIERS = select(CurrentVerdict.period, CurrentVerdict.indicated_multiplier).where(
    CurrentVerdict.portfolio == bindparam("portfolio"),
    CurrentVerdict.shown == CurrentVerdict.wanted,
)
_CHANGES = (
    select(
        VerdictChange.number,
        VerdictChange.period,
        VerdictChange.measure,
        VerdictChange.was,
        VerdictChange.now,
        VerdictChange.at,
        SeenChange.change.is_not(None),
    )
    .outerjoin(SeenChange)
    .where(VerdictChange.portfolio == bindparam("portfolio"))
    .order_by(VerdictChange.number)
)
_SEEN_EXCEPTIONS = select(SeenException.date, SeenException.figures).where(
    SeenException.portfolio == bindparam("portfolio")
)


def load_sources(
    session: Session, portfolio: Portfolio, record: PortfolioRecord
) -> Sources:
    """Load what `derive` needs besides the portfolio's record."""
    connection = session.connection()
    own = {"portfolio": portfolio.number}
    return Sources(
        record=record,
        multipliers=dict(connection.execute(_MULTIPLIERS, own).all()),
        changes=[PastChange(*row) for row in connection.execute(_CHANGES, own)],
        corrections=open_corrections(session, portfolio),
        seen_exceptions=[*connection.execute(_SEEN_EXCEPTIONS, own)],
    )

"""The events that follow from a change in a portfolio's derived rows."""

from collections.abc import Sequence
from datetime import date

from sqlalchemy.orm import Session

from app.derived.rows import DerivedRows, Row
from app.records import events
from app.storage.tables.portfolios import Portfolio
from tailwatch.days.deadlines import is_overdue
from tailwatch.days.periods import LATEST
from tailwatch.schemas.events import EventKind
from tailwatch.schemas.register import ExceptionEntry
from tailwatch.verdicts.record import PortfolioRecord


def announce(
    session: Session,
    portfolio: Portfolio,
    record: PortfolioRecord,
    old: DerivedRows,
    new: DerivedRows,
) -> None:
    """Record what is true now, and was not so on the day of the old rows."""
    old_cases = {row["date"]: row for row in old.cases}
    occurred = []
    overdue = []
    for case in reversed(new.cases):
        earlier = old_cases.get(case["date"])
        if _has_occurred(earlier, case):
            occurred.append(case)
        was_overdue = _is_overdue(earlier, portfolio.followed_on)
        if _is_overdue(case, record.today) and not was_overdue:
            overdue.append(case)
    _announce_cases(session, EventKind.EXCEPTION_OCCURRED, portfolio, occurred)
    _announce_cases(session, EventKind.EXCEPTION_OVERDUE, portfolio, overdue)
    _announce_lateness(session, portfolio, record, old)


def _has_occurred(earlier: Row | None, case: Row) -> bool:
    """Return whether a day has become an exception, or a missing day a loss."""
    if not case["entry"]["counted"]:
        return False
    if earlier is None or not earlier["entry"]["counted"]:
        return True
    return bool(case["is_loss"] and not earlier["is_loss"])


def _is_overdue(case: Row | None, day: date) -> bool:
    """Return whether there is a case, and its deadline has passed on that day."""
    if case is None or case["deadline"] is None:
        return False
    return bool(is_overdue(case["deadline"], day))


def _announce_cases(
    session: Session, kind: EventKind, portfolio: Portfolio, cases: Sequence[Row]
) -> None:
    """Record one event for each loss, and one for all the missing days."""
    groups = [[case] for case in cases if case["is_loss"]]
    missing_days = [case for case in cases if not case["is_loss"]]
    if missing_days:
        groups.append(missing_days)
    for group in groups:
        newest = ExceptionEntry.model_validate(group[-1]["entry"])
        events.record_event(
            session,
            kind,
            None,
            portfolio.bank,
            portfolio.id,
            date=newest.date,
            pnl=newest.pnl,
            loss=newest.loss,
            var=newest.var,
            multiple=newest.multiple,
            dates=[case["date"] for case in group],
            missing=not newest.is_loss,
            due=newest.deadline,
        )


def _announce_lateness(
    session: Session, portfolio: Portfolio, record: PortfolioRecord, old: DerivedRows
) -> None:
    """Announce a portfolio as late, once for each day at which it stops."""
    state = record.portfolio
    days = state.overdue_days(LATEST, record.today)
    was_late = any(
        row["is_late"] and row["sent_until"] == state.sent_until
        for row in old.summaries
    )
    if days and not was_late:
        events.record_event(
            session,
            EventKind.SUBMISSION_OVERDUE,
            None,
            portfolio.bank,
            portfolio.id,
            sent_until=state.sent_until,
            overdue_days=days,
        )

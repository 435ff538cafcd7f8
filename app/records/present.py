"""What is added to a stored verdict when it is read, because it changes with no run."""

from datetime import date
from typing import Any, NamedTuple

from sqlalchemy import ColumnElement, Select, func, select
from sqlalchemy.orm import Session

from app.storage.tables.discretion import CalendarChanges
from app.storage.tables.portfolios import Portfolio
from app.storage.tables.runs import Run
from app.storage.tables.verdicts import CurrentVerdict
from tailwatch.days.calendars import Calendar
from tailwatch.days.clock import today
from tailwatch.days.lateness import overdue_days
from tailwatch.schemas.documents import Document
from tailwatch.schemas.verdicts import InForce, Verdict

STALE = func.coalesce(
    (CurrentVerdict.shown != CurrentVerdict.wanted)
    | (Portfolio.replan_from <= CurrentVerdict.ends),
    False,
)
_CHANGES = (
    select(CalendarChanges.days)
    .where(CalendarChanges.calendar == Portfolio.calendar)
    .scalar_subquery()
)
PRESENT = (
    Portfolio.calendar,
    _CHANGES,
    Portfolio.due_within,
    Portfolio.closed,
    Portfolio.sent_until,
    Portfolio.in_force,
)


class Present(NamedTuple):
    """A portfolio as it is today. Select PRESENT to get one."""

    calendar: str | None
    calendar_changes: Document | None
    due_within: int | None
    closed: date | None
    sent_until: date | None
    in_force: Document | None

    def overdue(self, period_end: date = date.max) -> int:
        calendar = Calendar.of(self.calendar, self.calendar_changes)
        return overdue_days(
            calendar, self.due_within, self.closed, self.sent_until, period_end, today()
        )

    def binding(self, period_end: date) -> InForce | None:
        """Only `latest` shows it."""
        return (
            InForce(**self.in_force)
            if self.in_force and period_end == date.max
            else None
        )


def present_of(session: Session, portfolio: int) -> Present:
    return Present(
        *session.execute(select(*PRESENT).where(Portfolio.number == portfolio)).one()
    )


def standing_verdicts() -> Select[*tuple[Any, ...]]:
    """Each verdict that stands, with all that `as_served` adds, read in one statement so that they agree."""
    return (
        select(Run.verdict, STALE, CurrentVerdict.ends, *PRESENT)
        .select_from(CurrentVerdict)
        .join(Run, Run.number == CurrentVerdict.shown)
        .join(Portfolio, Portfolio.number == CurrentVerdict.portfolio)
    )


def as_served(document: Document | None, stale: bool, ends: date, *row: Any) -> Verdict:
    present, verdict = Present(*row), Verdict.model_validate(document)
    verdict.stale, verdict.overdue_days, verdict.closed = (
        bool(stale),
        present.overdue(ends),
        present.closed,
    )
    verdict.regulatory.in_force = present.binding(ends)
    return verdict


def in_trade() -> ColumnElement[bool]:
    """Not closed as of today."""
    return Portfolio.closed.is_(None) | (Portfolio.closed > today())

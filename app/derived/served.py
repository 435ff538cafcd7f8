"""A stored verdict as it is served, with all that changes without a run."""

from datetime import date
from typing import Any, NamedTuple

from sqlalchemy import ColumnElement, Select, SQLColumnExpression, exists, func, select

from app.records.decisions import IS_UNFOLLOWED
from app.storage.tables.decisions import CalendarChanges, Notice
from app.storage.tables.derived import Summary
from app.storage.tables.portfolios import Portfolio
from app.storage.tables.runs import Run
from app.storage.tables.verdicts import ClosedPeriod, CurrentVerdict
from tailwatch.days.calendars import Calendar
from tailwatch.days.clock import today
from tailwatch.days.deadlines import has_closed, overdue_days
from tailwatch.days.periods import LATEST, Period, parse_period
from tailwatch.schemas.documents import Document
from tailwatch.schemas.in_force import InForce
from tailwatch.schemas.verdicts import Verdict
from tailwatch.verdicts.corrections import doubt_of_correction

# `follow` stores a row for each period that `PortfolioRecord.is_closed` calls closed.
IS_CLOSED = (
    exists()
    .where(ClosedPeriod.portfolio == CurrentVerdict.portfolio)
    .where(ClosedPeriod.period == CurrentVerdict.period)
    .correlate(CurrentVerdict)
)
_AWAITS_A_NOTICE = (
    exists()
    .where(IS_UNFOLLOWED)
    .where(
        (Notice.since <= CurrentVerdict.ends) | (Notice.since.is_(None) & ~IS_CLOSED)
    )
    .correlate(Portfolio, CurrentVerdict)
)


def is_stale(run: SQLColumnExpression[Any]) -> ColumnElement[bool]:
    """Return the condition that a run's verdict is not its period's current one.

    Either the period waits for another run, or a decision awaits its planning.
    """
    return CurrentVerdict.wanted.is_distinct_from(run) | _AWAITS_A_NOTICE


def in_trade() -> ColumnElement[bool]:
    """Return the condition that a portfolio has not closed as of today."""
    return Portfolio.closed.is_(None) | ~has_closed(Portfolio.closed, today())


class Lateness(NamedTuple):
    """All that says how late a portfolio is. Select LATENESS to get one."""

    calendar: str
    calendar_changes: Document | None
    due_within: int | None
    closed: date | None
    sent_until: date | None
    challenger_of: str | None

    def overdue_days(self, period: Period = LATEST) -> int:
        """Return how many of the period's business days are past due today."""
        if self.challenger_of:
            return 0
        changes = {self.calendar: self.calendar_changes or {}}
        return overdue_days(
            Calendar.of(self.calendar, changes),
            self.due_within,
            self.closed,
            self.sent_until,
            period.end,
            today(),
        )


_CALENDAR_CHANGES = select(CalendarChanges.days).filter_by(calendar=Summary.calendar)
LATENESS = (
    Summary.calendar,
    _CALENDAR_CHANGES.scalar_subquery(),
    Portfolio.due_within,
    Portfolio.closed,
    Summary.sent_until,
    Portfolio.challenger_of,
)


class Additions(NamedTuple):
    """What serving adds to a run's verdict."""

    run: str
    stale: bool
    corrected: bool
    overdue_days: int
    closed: date | None
    in_force: InForce | None

    @classmethod
    def of(cls, *row: Any) -> "Additions":
        """Return the additions in a query's row that has the columns of `ADDITIONS`."""
        run, period_name, stale, corrected, in_force, *rest = row
        period = parse_period(period_name)
        lateness = Lateness(*rest)
        multiplier = None
        if in_force and period is LATEST:
            multiplier = InForce(**in_force)
        return cls(
            run=run,
            stale=bool(stale),
            corrected=bool(corrected),
            overdue_days=lateness.overdue_days(period),
            closed=lateness.closed,
            in_force=multiplier,
        )

    @property
    def etag(self) -> str:
        """Return a tag that changes whenever the served verdict does."""
        marks = [self.run]
        if self.stale:
            marks.append("stale")
        if self.corrected:
            marks.append("corrected")
        if self.overdue_days:
            marks.append(str(self.overdue_days))
        if self.closed:
            marks.append(str(self.closed))
        if self.in_force:
            marks.append(f"{self.in_force.period}x{self.in_force.multiplier}")
        return f'"{"-".join(marks)}"'


_IS_SHOWN = CurrentVerdict.shown == Run.number
ADDITIONS = (
    Run.id,
    Run.period,
    is_stale(Run.number),
    func.coalesce(CurrentVerdict.corrected & _IS_SHOWN, False),
    Summary.in_force,
    *LATENESS,
)


def shown_verdicts() -> Select[*tuple[Any, ...]]:
    """Select each verdict that is shown. Pass a row to `as_served`."""
    return (
        select(Run.verdict, *ADDITIONS)
        .select_from(CurrentVerdict)
        .join(Run, _IS_SHOWN)
        .join(Portfolio, Portfolio.number == CurrentVerdict.portfolio)
        .join(Summary, Summary.portfolio == Portfolio.number)
    )


def all_verdicts() -> Select[*tuple[Any, ...]]:
    """Select every run's verdict, shown or not. Pass a row to `as_served`."""
    same_period = (CurrentVerdict.portfolio == Run.portfolio) & (
        CurrentVerdict.period == Run.period
    )
    return (
        select(Run.verdict, *ADDITIONS)
        .select_from(Run)
        .join(Portfolio, Portfolio.number == Run.portfolio)
        .join(Summary, Summary.portfolio == Portfolio.number)
        .outerjoin(CurrentVerdict, same_period)
        .where(Run.verdict.is_not(None))
    )


def as_served(document: Document, *columns: Any) -> Verdict:
    """Return a stored verdict with all that changes without a run added to it.

    `columns` are the values of a query's row, from which `Additions.of` is made.
    """
    additions = Additions.of(*columns)
    verdict = with_correction(Verdict.model_validate(document), additions.corrected)
    verdict.stale = additions.stale
    verdict.overdue_days = additions.overdue_days
    verdict.closed = additions.closed
    verdict.regulatory.in_force = additions.in_force
    return verdict


def with_correction(verdict: Verdict, is_corrected: bool) -> Verdict:
    """Return the verdict, in doubt if a correction of it awaits a supervisor."""
    if not is_corrected:
        return verdict
    doubts = [each for each in verdict.findings if each.could_hide_exceptions]
    others = [each for each in verdict.findings if not each.could_hide_exceptions]
    findings = [*doubts, doubt_of_correction(verdict.portfolio), *others]
    return verdict.model_copy(update={"findings": findings})

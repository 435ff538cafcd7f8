"""A portfolio's settings and the reach of its days, and what they make it owe."""

from bisect import bisect_left, bisect_right
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date, timedelta
from functools import cached_property
from typing import TYPE_CHECKING, Self

import numpy as np

from backtests.series import Flags, present
from tailwatch.days.calendars import (
    Calendar,
    CalendarChanges,
    Dates,
    business_days,
    calendar_in_force,
    coverage,
)
from tailwatch.days.capital import without_capital
from tailwatch.days.columns import Days
from tailwatch.days.deadlines import last_day_due, overdue_days
from tailwatch.days.fields import PNL_FIELDS, Values, split_field
from tailwatch.days.periods import EVERYTHING, LATEST, Period
from tailwatch.days.table import CountingRules
from tailwatch.days.units import Units
from tailwatch.rulebooks import tests_desk

if TYPE_CHECKING:
    from tailwatch.schemas.discretion import DatedRulebook, Discretion, KeptInModel
    from tailwatch.schemas.portfolios import Span

# How the keys of `unsettled` begin.
UNREAD = "column "
UNDECLARED_PITS = "pit_orientation"

OUTCOMES = frozenset([*PNL_FIELDS, "pit"])
ONE_DAY = timedelta(days=1)
LONGEST_HOLIDAY = timedelta(days=31)


def rulebook_in_force(first: str, changes: "Sequence[DatedRulebook]", day: date) -> str:
    """Return the rulebook on a day, given the first one and its changes in order."""
    for change in reversed(changes):
        if change.first <= day:
            return change.rulebook
    return first


@dataclass(frozen=True, kw_only=True)
class PortfolioState:
    """A portfolio's settings, and how far its days reach at one revision."""

    bank: str
    id: str
    level: str
    currency: str
    rulebook: str
    calendar: str | None
    pit_orientation: str
    pit_scale: str
    risk_sign: str
    pnl_sign: str = "profit"
    units: str | None = None  # as the headers of its files have stated them
    ignored_columns: list[str] = field(default_factory=list)
    pit_declared: bool = False  # somebody has said which way its PITs run
    name: str | None = None
    business_line: str | None = None

    opened: date | None = None
    closed: date | None = None
    # The days on which each series is owed, or None for one that is never owed.
    series: "dict[str, Span | None]" = field(default_factory=dict)
    due_within: int | None = None
    explain_from: date | None = None
    explain_within: int | None = None
    rulebooks: "list[DatedRulebook]" = field(default_factory=list)  # oldest first
    discretions: "list[Discretion]" = field(default_factory=list)
    kept_in_model: "list[KeptInModel]" = field(default_factory=list)
    starts_eligible: bool = True
    challenger_of: str | None = None  # the portfolio whose P&L it also models

    revision: int = 0
    # For each doubt that only the sender can settle, its first and last ISO date.
    unsettled: dict[str, list[str]] = field(default_factory=dict)

    # Set by `as_of`.
    calendar_changes: CalendarChanges = field(default_factory=dict)
    due_until: date | None = None  # the last day that is past due under `due_within`

    # Set for a period that closed under an earlier version of our rules.
    owes_working_saturdays: bool = False

    # Set by `holding` and `after`.
    first_date: date | None = None
    last_date: date | None = None
    last_row: frozenset[str] = frozenset()  # the series that it holds
    first_reported: dict[str, date] = field(default_factory=dict)  # by series

    def as_of(self, today: date, calendar_changes: CalendarChanges) -> Self:
        """Return a copy that knows its calendar, and which days are past due today."""
        name = calendar_in_force(self.calendar, self.due_within)
        due_until = None
        if self.due_within is not None:
            calendar = Calendar.of(name, calendar_changes)
            due_until = last_day_due(calendar, self.due_within, today)
        return replace(
            self, calendar=name, calendar_changes=calendar_changes, due_until=due_until
        )

    def holding(self, days: Mapping[date, Values]) -> Self:
        """Return a copy that knows its first and last date, given all its days."""
        empty = replace(
            self,
            first_date=None,
            last_date=None,
            last_row=frozenset(),
            first_reported={},
        )
        return empty._reaching(days)

    def after(self, changed: Mapping[date, Values]) -> Self:
        """Return the next revision, in which these days are new or have grown."""
        return replace(self._reaching(changed), revision=self.revision + 1)

    def _reaching(self, days: Mapping[date, Values]) -> Self:
        """Return a copy whose first and last dates take in these days too."""
        days = without_capital(days)
        if not days:
            return self
        dates = sorted(days)
        opened, closed = self.life
        alive = dates[bisect_left(dates, opened) : bisect_right(dates, closed)]
        first_reported = dict(self.first_reported)
        for name in set().union(*(days[day] for day in alive)):
            first = next(day for day in alive if name in days[day])
            first_reported[name] = min(first, first_reported.get(name, first))
        last_date = max(dates[-1], self.last_date or date.min)
        return replace(
            self,
            first_date=min(dates[0], self.first_date or date.max),
            last_date=last_date,
            last_row=frozenset(days.get(last_date, self.last_row)),
            first_reported=first_reported,
        )

    @cached_property
    def business_calendar(self) -> Calendar:
        """Return its calendar, with the days that a supervisor closed or opened."""
        calendar = Calendar.of(self.calendar, self.calendar_changes)
        return replace(calendar, has_working_saturdays=self.owes_working_saturdays)

    @property
    def stated_units(self) -> str:
        """Return the units of its amounts: its files' scale, and a currency."""
        return str(Units.of(self.units) | Units(self.currency))

    def rulebook_on(self, day: date) -> str:
        """Return the name of the rulebook that is in force on a day."""
        return rulebook_in_force(self.rulebook, self.rulebooks, day)

    def discretions_on(self, day: date) -> "list[Discretion]":
        """Return the discretions that apply on a day."""
        return [each for each in self.discretions if each.applies_on(day)]

    def kept_in_model_on(self, day: date) -> "list[KeptInModel]":
        """Return the discretions that keep a tested desk in the model on a day."""
        if self.challenger_of or not tests_desk(self.rulebook, self.level):
            return []
        return [each for each in self.kept_in_model if each.applies_on(day)]

    def last_day_of(self, period: Period) -> date:
        """Return the date that decides which rulebook applies to the period."""
        if period in (LATEST, EVERYTHING):
            return self.owed_span[1]
        return period.end

    @property
    def life(self) -> tuple[date, date]:
        """Return the dates on which it opened and closed, or the widest possible."""
        return self.opened or date.min, self.closed or date.max

    @cached_property
    def owed_span(self) -> tuple[date, date]:
        """Return the first and last day for which the bank owes figures.

        The span runs from its first row to its last, or to the last day that is past
        due. A supervisor can make it start earlier, with `series`, or with `opened`
        beside `due_within`. If nothing is owed, it ends before it starts.
        """
        starts = [self.first_date or date.max]
        for span in self.series.values():
            if span and span.first:
                starts.append(span.first)
        if self.opened and self.due_within is not None:
            starts.append(self.opened)
        end = max(self.last_date or date.min, self.due_until or date.min)
        opened, closed = self.life
        return max(opened, min(starts)), min(closed, end)

    @property
    def judged_span(self) -> tuple[date, date]:
        """Return the owed span, without a last row whose P&L is still awaited."""
        first, last = self.owed_span
        if self.awaited:
            last = self.awaited - ONE_DAY
        return first, last

    @cached_property
    def _last_forecast(self) -> date | None:
        """Return the last row's date, if it holds forecasts and no outcome yet."""
        opened, closed = self.life
        if self.last_date is None or self.last_date == self.first_date:
            return None
        if not opened <= self.last_date <= closed:
            return None
        has_forecast = any(map(split_field, self.last_row))
        sends_outcomes = not OUTCOMES.isdisjoint(self.first_reported)
        if has_forecast and sends_outcomes and OUTCOMES.isdisjoint(self.last_row):
            return self.last_date
        return None

    @property
    def awaited(self) -> date | None:
        """Return the last row's date, if it is not counted until its P&L comes.

        A later row, the clock or closing on that day ends the wait.
        """
        day = self._last_forecast
        if day is None or day == self.closed or day <= (self.due_until or date.min):
            return None
        return day

    @property
    def sent_until(self) -> date | None:
        """Return the last day whose outcome was sent, or None if nothing is owed."""
        if self._last_forecast:
            return self._last_forecast - ONE_DAY
        first, last = self.owed_span
        if self.last_date is None and first <= last:
            return first - ONE_DAY
        return self.last_date

    def overdue_days(self, period: Period, today: date) -> int:
        """Return by how many business days the period's figures are late.

        A challenger is never late.
        """
        if self.challenger_of:
            return 0
        return overdue_days(
            self.business_calendar,
            self.due_within,
            self.closed,
            self.sent_until,
            period.end,
            today,
        )

    def is_complete(self, period: Period) -> bool:
        """Return whether the period's last business day was sent or has fallen due."""
        if period is LATEST or self.sent_until is None:
            return False
        reached = max(self.sent_until, self.due_until or date.min)
        end = min(period.end, self.life[1])
        if reached >= end:
            return True
        soon = min(end, reached + LONGEST_HOLIDAY)
        return not len(business_days(self.business_calendar, reached + ONE_DAY, soon))

    def owed_dates(self, first: date, last: date) -> Dates:
        """Return the dates between these two on which the calendar asks for a row."""
        covered_from, covered_until = coverage(self.calendar)
        owed_from, owed_until = self.owed_span
        first = max(first, covered_from, owed_from)
        last = min(last, covered_until, owed_until)
        if self.calendar is None or first > last:
            return np.array([], dtype="datetime64[D]")
        return business_days(self.business_calendar, first, last)

    def series_owed(self, days: Days) -> CountingRules:
        """Return which series are owed on these days, and where they are excused.

        A series is owed on all of them once they reach its first value, unless a
        supervisor has given its dates in `series`.
        """
        reported = [
            name
            for name, since in self.first_reported.items()
            if since <= days.last and name not in self.series
        ]
        excused = {}
        for name in sorted(self.series):
            is_owed = self._owes_by_setting(name, days)
            if is_owed.any() or name in days.columns:
                reported.append(name)
                if not is_owed.all():
                    excused[name] = days.dates[~is_owed].tolist()
        return CountingRules(reported=sorted(reported), excused=excused)

    def _owes_by_setting(self, name: str, days: Days) -> Flags:
        """Return, for each day, whether the `series` setting asks for this series."""
        span = self.series[name]
        if span is None:
            return np.zeros(len(days), dtype=bool)
        first = span.first or self.first_reported.get(name, date.min)
        return days.between(first, span.last or date.max)

    def unread_columns(self, first: date, last: date) -> list[str]:
        """Return the columns that came with these dates, unread and not ignored."""
        ignored = {name.casefold() for name in self.ignored_columns}
        names = (
            doubt.removeprefix(UNREAD)
            for doubt in self._unsettled_between(first, last)
            if doubt.startswith(UNREAD)
        )
        return sorted(name for name in names if name.casefold() not in ignored)

    def pit_unconfirmed(self, days: Days) -> bool:
        """Return whether neither a setting nor the P&L shows which way PITs run."""
        if "pit" not in days.columns:
            return False
        if UNDECLARED_PITS not in self._unsettled_between(days.first, days.last):
            return False
        pits = present(days.columns["pit"])
        with_pnl = pits & present(days.column(days.main_pnl()))
        return bool(with_pnl.sum() < min(20, pits.sum() / 2))

    def _unsettled_between(self, first: date, last: date) -> list[str]:
        """Return the doubts that files' headers left about days between these dates."""
        return [
            doubt
            for doubt, (since, until) in self.unsettled.items()
            if date.fromisoformat(since) <= last and date.fromisoformat(until) >= first
        ]

"""What is known of a portfolio besides its days."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from datetime import date
from functools import cached_property
from typing import Any, Self

import numpy as np

from backtests.series import Flags, present
from tailwatch.days.calendars import Calendar
from tailwatch.days.columns import Days
from tailwatch.days.fields import Values
from tailwatch.days.periods import Period

UNREAD, UNDECLARED_PITS = (
    "column ",
    "pit_orientation",
)  # how the keys of `unsettled` begin


@dataclass(frozen=True, kw_only=True)
class PortfolioState:
    """Its settings, and how far its days reach at one revision."""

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
    # field → the ISO dates "from" and "to" between which it is owed, or None if it is not owed at all
    series: dict[str, dict[str, str | None] | None] = field(default_factory=dict)
    due_within: int | None = None
    due_until: date | None = (
        None  # the last day that is past due under `due_within`, as the clock has it
    )

    calendar_changes: Mapping[str, bool] | None = (
        None  # ISO date → whether a supervisor has closed it
    )
    rulebooks: list[dict[str, str]] = field(
        default_factory=list
    )  # each has "from" and "rulebook", in order
    discretions: list[dict[str, Any]] = field(default_factory=list)
    starts_eligible: bool = True

    revision: int = 0
    first_date: date | None = None
    last_date: date | None = None
    first_reported: dict[str, str] = field(
        default_factory=dict
    )  # field → ISO date of its first value
    # What was stored with a doubt that only the sender can settle → the ISO dates of its first and last day.
    unsettled: dict[str, list[str]] = field(default_factory=dict)

    @cached_property
    def trading_calendar(self) -> Calendar:
        return Calendar.of(self.calendar, self.calendar_changes)

    def rulebook_on(self, day: date) -> str:
        return next(
            (
                each["rulebook"]
                for each in self.rulebooks[::-1]
                if each["from"] <= str(day)
            ),
            self.rulebook,
        )

    def discretions_on(self, day: date) -> list[dict[str, Any]]:
        return [
            each
            for each in self.discretions
            if each["from"] <= str(day) <= (each["to"] or "9999")
        ]

    def last_day_of(self, period: Period) -> date:
        """The day whose law a period takes."""
        return self.owed_span[1] if period.end == date.max else period.end

    @property
    def life(self) -> tuple[date, date]:
        return self.opened or date.min, self.closed or date.max

    @property
    def owed_span(self) -> tuple[date, date]:
        """From its first day to its last, or to the last that is past due. It may end before it starts.

        A supervisor can make it start earlier: with `series`, or with `opened` beside `due_within`.
        """
        opened, closed = self.life
        starts = [
            date.fromisoformat(day)
            for span in self.series.values()
            if span and (day := span["from"])
        ]
        starts += [self.first_date or date.max] + [opened] * bool(
            self.opened and self.due_within is not None
        )
        return max(opened, min(starts)), min(
            closed, max(self.last_date or date.min, self.due_until or date.min)
        )

    def owes(self, name: str, days: Days) -> Flags:
        """On which of the days a series is owed, where a supervisor has said so in `series`."""
        if (span := self.series[name]) is None:
            return np.zeros(len(days), dtype=bool)
        since = span["from"] or self.first_reported.get(name, "0001-01-01")
        return (days.dates >= np.datetime64(since)) & (
            days.dates <= np.datetime64(span["to"] or date.max)
        )

    def unread_columns(self, first: date, last: date) -> list[str]:
        ignored = {name.casefold() for name in self.ignored_columns}
        names = (
            doubt.removeprefix(UNREAD)
            for doubt in self._doubts(first, last)
            if doubt.startswith(UNREAD)
        )
        return sorted(name for name in names if name.casefold() not in ignored)

    def pit_unconfirmed(self, days: Days) -> bool:
        """Nobody has said which way these PITs run, and too few have a P&L that could show it."""
        if "pit" not in days.columns or UNDECLARED_PITS not in self._doubts(
            days.first, days.last
        ):
            return False
        pits = present(days.columns["pit"])
        return bool(
            (pits & present(days.column(days.main_pnl()))).sum()
            < min(20, pits.sum() / 2)
        )

    def _doubts(self, first: date, last: date) -> list[str]:
        return [
            name
            for name, (since, until) in self.unsettled.items()
            if since <= str(last) and until >= str(first)
        ]

    def after(self, changed: Mapping[date, Values]) -> Self:
        """The next revision, in which these days are new or changed."""
        dates = sorted(changed)
        opened, closed = self.life
        since = {
            name: day
            for day in reversed(dates)
            if opened <= day <= closed
            for name in changed[day]
        }
        starts = {
            name: min(str(day), self.first_reported.get(name, str(day)))
            for name, day in since.items()
        }
        return replace(
            self,
            revision=self.revision + 1,
            first_date=min(dates[0], self.first_date or date.max),
            last_date=max(dates[-1], self.last_date or date.min),
            first_reported=self.first_reported | starts,
        )

    def holding(self, days: Mapping[date, Values]) -> Self:
        """The same revision, with its reach worked out afresh from all the days that still stand."""
        empty = replace(self, first_date=None, last_date=None, first_reported={})
        return replace(empty.after(days), revision=self.revision) if days else empty

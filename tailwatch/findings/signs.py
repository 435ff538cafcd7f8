"""What a check is told, and what it reports."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date

import numpy as np

from backtests.series import Flags, Floats, Ints
from tailwatch.days.calendars import Calendar
from tailwatch.days.columns import Days
from tailwatch.days.fields import split_field
from tailwatch.days.table import DayTable


@dataclass(frozen=True)
class Context:
    """What is known of the days besides their values."""

    portfolio: str
    calendar: str | None
    table: DayTable
    counted_series: Sequence[str] = ()  # those reported that the rulebooks count
    unread_columns: Sequence[str] = ()
    pit_unconfirmed: bool = False
    past_due_from: date | None = None
    first_row: date | None = None  # the portfolio's, if these days start in a gap
    removed: Sequence[date] = ()
    trading: Calendar | None = None  # the calendar, as it was when the days were cut
    uncovered: Sequence[
        date
    ] = ()  # the first and last day that the calendar covers, if these days pass them
    on_receipt: bool = False

    @property
    def missing_counts(self) -> bool:
        """Return whether the rulebook makes a missing day an exception."""
        return self.table.rules.missing_is_exception


@dataclass(frozen=True)
class Sign:
    code: str
    where: Flags
    message: str
    remedy: str = ""
    hides: bool = False  # if the suspicion is right, there may be more exceptions than were counted
    dates: Sequence[date] = ()  # the days that it concerns, where those have no row


def risks(days: Days, measure: str = "") -> dict[str, Floats]:
    return {
        name: values
        for name, values in days.columns.items()
        if split_field(name) and name.startswith(measure)
    }


def main_var(days: Days) -> tuple[float, Floats] | None:
    """The level and values of VaR at 99%, or else at the highest level."""
    levels = {
        split[1]: values
        for name, values in risks(days, "var").items()
        if (split := split_field(name))
    }
    level = 0.99 if 0.99 in levels else max(levels, default=None)
    return None if level is None else (level, levels[level])


def run_lengths(moves: Flags) -> Ints:
    """For each day, the length of the spell without a move that it belongs to."""
    spell = np.cumsum(moves)
    return np.bincount(spell)[spell]

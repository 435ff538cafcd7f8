"""The draft findings that checks report, with their context and shared helpers."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from typing import NamedTuple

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
    # The series that the portfolio reports and the rulebooks count.
    counted_series: Sequence[str] = ()
    unread_columns: Sequence[str] = ()
    pit_unconfirmed: bool = False
    past_due_from: date | None = None
    # The date of the portfolio's first row, if these days start in a gap.
    first_row: date | None = None
    # The days of the losses above VaR that a correction took out.
    removed: Sequence[date] = ()
    # The calendar, as it was when the days were cut.
    trading: Calendar | None = None
    # The first and last day that the calendar covers, if these days reach past them.
    uncovered: Sequence[date] = ()
    # The rows on closed days that are no longer among these days.
    left_out: Sequence[date] = ()
    on_receipt: bool = False

    @property
    def missing_counts(self) -> bool:
        """Return whether the rulebook makes a missing day an exception."""
        return self.table.rules.missing_is_exception


@dataclass(frozen=True)
class DraftFinding:
    """A draft of a finding, as a check reports it.

    `findings_on` adds the dates to its message, or drops it if it flags no day.
    """

    code: str
    where: Flags
    message: str
    remedy: str = ""
    # If the suspicion is right, there may be more exceptions than were counted.
    hides: bool = False
    # The days to name in place of the flagged ones, such as days that have no row.
    dates: Sequence[date] = ()


class MainVar(NamedTuple):
    """The VaR that checks compare the P&L with."""

    level: float
    values: Floats


def risks(days: Days, measure: str = "") -> dict[str, Floats]:
    """Return the columns of VaR and ES by field, or only those of one `measure`."""
    return {
        name: values
        for name, values in days.columns.items()
        if split_field(name) and name.startswith(measure)
    }


def main_var(days: Days) -> MainVar | None:
    """Return VaR at 99%, or else at the highest level, or None if there is no VaR."""
    by_level = days.risk_by_level("var")
    if not by_level:
        return None
    level = 0.99 if 0.99 in by_level else max(by_level)
    return MainVar(level, by_level[level])


def run_lengths(moves: Flags) -> Ints:
    """Return the length of the spell that each day is in. A move starts a new spell."""
    spell = np.cumsum(moves)
    return np.bincount(spell)[spell]

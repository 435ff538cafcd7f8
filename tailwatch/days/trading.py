"""Which of a portfolio's rows are trading days under its calendar."""

from datetime import date

import numpy as np

from backtests.series import Flags, present
from tailwatch.days.calendars import Calendar, business_days
from tailwatch.days.columns import Days

LONGEST_CLOSURE = 4  # days from a row to its copy, as over Easter


def idle_rows(days: Days, calendar: Calendar) -> Flags:
    """Rows that would pad a window, or count as missing, though nothing was traded.

    A row off the calendar is a trading day if it is a weekday with an outcome, or shows a loss above a VaR,
    unless it is a copy of the row before it.
    """
    if not len(days):
        return np.zeros(0, dtype=bool)
    pnls = np.array([days.column("pnl"), days.column("actual_pnl")])
    outcome = np.where(
        np.isnan(pnls).all(axis=0),
        present(days.column("pit")),
        (np.abs(pnls) > 0).any(axis=0),
    )
    traded = outcome & np.is_busday(days.dates)
    for var in days.series().var.values():
        traded |= (-pnls > var).any(axis=0)
    usual = np.isin(days.dates, business_days(calendar, days.first, days.last))
    return ~usual & (~traded | copied_rows(days))


def copied_rows(days: Days) -> Flags:
    """Rows with a P&L other than zero that repeat every value of the row just before."""
    same = np.diff(days.dates.view(np.int64), prepend=-np.inf) <= LONGEST_CLOSURE
    for values in days.columns.values():
        same &= np.isnan(values) | (np.diff(values, prepend=np.nan) == 0)
    return np.asarray(same & (np.abs(days.column(days.main_pnl())) > 0))


def business_day_before(
    calendar: Calendar, first: date, last: date, count: int
) -> date:
    """Where the `count` business days up to `last` begin; `first` if there are fewer since then."""
    since = date.fromordinal(max(first.toordinal(), last.toordinal() - 2 * count - 31))
    days = business_days(calendar, since, last)
    day: date = days[-count].item() if len(days) >= count else first
    return day

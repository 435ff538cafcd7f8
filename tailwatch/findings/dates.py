"""Finds rows on days without trading, and the calendar that would fit them."""

from collections.abc import Iterator
from datetime import timedelta

import numpy as np

from backtests.series import Flags, present
from tailwatch.days.calendars import WEEKDAYS, Dates, business_days
from tailwatch.days.columns import Days
from tailwatch.days.fields import PNL_FIELDS
from tailwatch.days.trading import copied_rows
from tailwatch.findings.drafts import Context, DraftFinding

_MARKETS = ("NYSE", "ECB", "XLON", "XHKG", "XJPX", "XSWX", "XTSE")
_EUROPE = ("DE", "FR", "IT", "ES", "NL", "CH-ZH", "SE", "NO", "DK", "PL")
_ELSEWHERE = ("JP", "HK", "SG", "AU-NSW", "CA-ON", "BR", "IN", "ZA")
# The calendars that are tried on empty days. Of two that fit alike, the first wins.
LIKELY_CALENDARS = (*_MARKETS, "US", *_EUROPE, *_ELSEWHERE)
# A calendar is fitted to a little more than the last year.
FITTED_SPAN = timedelta(days=400)
FEWEST_HOLIDAYS = 3


def empty_rows(days: Days) -> Flags:
    """Flag the days that hold no value at all."""
    empty = np.ones(len(days), dtype=bool)
    for values in days.columns.values():
        empty &= np.isnan(values)
    return empty


def _weekend_padding(days: Days) -> tuple[Flags, Flags]:
    """Flag the weekend rows that repeat the day before, and those with no trading."""
    weekend = ~np.is_busday(days.dates)
    pnls = np.array([days.column(name) for name in PNL_FIELDS])
    has_moved = (np.abs(pnls) > 0).any(axis=0)
    has_pit_without_pnl = present(days.column("pit")) & ~present(days.column("pnl"))
    idle = days.filed & ~has_moved & ~has_pit_without_pnl
    return weekend & copied_rows(days), weekend & idle


def calendar_closed_on(empty: Dates, traded: Dates, *, but_for: int) -> str | None:
    """Return the likeliest calendar that is closed on the `empty` days, if any is.

    It may be open on `but_for` of them. Each of those counts twice as much against it
    as a `traded` day on which it is closed.
    """
    first = min(empty[0], traded[0]).item()
    last = max(empty[-1], traded[-1]).item()
    misfits = {}
    for name in LIKELY_CALENDARS:
        open_days = business_days(name, first, last)
        open_but_empty = np.isin(empty, open_days).sum()
        if open_but_empty > but_for:
            continue
        closed_but_traded = (~np.isin(traded, open_days)).sum()
        misfits[name] = 2 * open_but_empty + closed_but_traded
        if misfits[name] == 0:
            return name
    return min(misfits, key=misfits.__getitem__, default=None)


def fitting_calendar(days: Days, calendar: str | None) -> str | None:
    """Return a calendar that fits the last year better than `calendar`, or None.

    It has to explain the empty weekdays, or the weekends that were padded with rows.
    """
    if calendar not in (None, WEEKDAYS):
        return None
    recent = days[days.dates > np.datetime64(days.last - FITTED_SPAN)]
    is_weekday = np.is_busday(recent.dates)
    is_empty = empty_rows(recent)
    empty = recent.dates[is_weekday & is_empty]
    traded = recent.dates[is_weekday & ~is_empty]
    # Holidays are at least a few, and far fewer than the trading days.
    if FEWEST_HOLIDAYS <= len(empty) <= len(traded) / 8:
        fit = calendar_closed_on(empty, traded, but_for=len(empty) // 4)
        if fit:
            return fit
    if calendar is None and np.any(_weekend_padding(recent)):
        return WEEKDAYS
    return None


def off_calendar(days: Days, context: Context) -> Iterator[DraftFinding]:
    """Find rows on days that are not business days.

    Without a calendar, padded weekends take places in the window, which makes them a
    doubt.
    """
    calendar = context.trading or context.calendar
    off = ~np.isin(days.dates, business_days(calendar, days.first, days.last))
    if not off.any():
        return
    copied, idle = _weekend_padding(days)

    def finding(code: str, where: Flags, message: str, padding: Flags) -> DraftFinding:
        """Return the finding, as a doubt if any of the `padding` is in the window."""
        if context.calendar is None and padding.any():
            remedy = (
                "They push trading days out of the window. Set the calendar to "
                f"{WEEKDAYS}, which leaves them out."
            )
            return DraftFinding(code, where, message, remedy, hides=True)
        return DraftFinding(code, where, message)

    message = "Weekend rows repeat the day before"
    yield finding("copied_rows", copied, message, padding=copied)
    message = "There are rows for days that are not business days"
    yield finding("non_business_day", off & ~copied, message, padding=idle)

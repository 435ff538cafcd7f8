"""Signs that days are missing, or that rows stand on days without trading."""

from collections.abc import Iterator
from datetime import timedelta

import numpy as np

from backtests.series import Flags, present
from tailwatch.days.calendars import WEEKDAYS, business_days
from tailwatch.days.columns import Days
from tailwatch.days.fields import PNL_FIELDS
from tailwatch.days.trading import copied_rows
from tailwatch.findings.signs import Context, Sign

# The calendars that are tried on empty days, with the markets first.
LIKELY_CALENDARS = (
    *("NYSE", "ECB", "XLON", "US", "DE", "FR", "IT", "ES", "NL", "CH-ZH", "SE", "NO", "DK", "PL"),
    *("JP", "HK", "SG", "AU-NSW", "CA-ON", "BR", "IN", "ZA"),
)


def _empty(days: Days) -> Flags:
    return np.asarray(np.isnan([np.full(len(days), np.nan), *days.columns.values()]).all(axis=0))


def _padding(days: Days) -> tuple[Flags, Flags]:
    """Weekend rows that repeat the day before, and those that show no trading."""
    weekend, pnls = ~np.is_busday(days.dates), np.array([days.column(name) for name in PNL_FIELDS])
    idle = ~(np.abs(pnls) > 0).any(axis=0) & (present(pnls[0]) | ~present(days.column("pit")))
    return weekend & copied_rows(days), weekend & days.filed & idle


def fitting_calendar(days: Days, calendar: str | None) -> str | None:
    """A calendar that explains the last year's empty days or padded weekends better than the present one."""
    if calendar not in (None, WEEKDAYS):
        return None
    recent = days[days.dates > np.datetime64(days.last - timedelta(days=400))]
    weekdays = np.is_busday(recent.dates)
    empty, traded = (recent.dates[weekdays & which] for which in (_empty(recent), ~_empty(recent)))
    if 3 <= len(empty) <= len(traded) / 8:
        misfits = {}
        for name in LIKELY_CALENDARS:
            open_days = business_days(name, recent.first, recent.last)
            unexplained = np.isin(empty, open_days).sum()
            if unexplained <= len(empty) / 4:
                misfits[name] = 2 * unexplained + (~np.isin(traded, open_days)).sum()
                if not misfits[name]:
                    break
        if misfits:
            return min(misfits, key=misfits.__getitem__)
    return WEEKDAYS if calendar is None and np.any(_padding(recent)) else None


def off_calendar(days: Days, context: Context) -> Iterator[Sign]:
    off = ~np.isin(days.dates, business_days(context.calendar, days.first, days.last))
    if not off.any():
        return
    (copied, idle), remedy = _padding(days), ""
    if pads := context.calendar is None and bool((copied | idle).any()):
        remedy = (
            f"They push trading days out of the window. Set the calendar to {WEEKDAYS}, which "
            "leaves them out."
        )
    yield Sign("copied_rows", copied, "Weekend rows repeat the day before", remedy, hides=pads)
    message = "There are rows for days that are not business days"
    pads = pads and bool(idle.any())
    yield Sign("non_business_day", off & ~copied, message, remedy * pads, hides=pads)


def gaps(days: Days, context: Context) -> Iterator[Sign]:
    missing = ~days.filed | (_empty(days) & bool(days.columns))
    for values in days.columns.values():
        missing = missing | (np.isnan(values) & np.logical_or.accumulate(~np.isnan(values)))
    if missing.any():
        fit = fitting_calendar(days, context.calendar)
        remedy = f"They fit the holidays of {fit}. Set the calendar to {fit}, and those no longer count."
        yield Sign(
            "missing_values",
            missing,
            "There are gaps: a row or a value is missing",
            "" if fit in (None, WEEKDAYS) else remedy,
            hides=not context.missing_counts and fit is None,
        )
    if context.calendar is None:  # then a weekday or two may be holidays
        usual = business_days(None, days.first, days.last)
        skipped = np.diff(np.searchsorted(usual, days.dates), prepend=0) - 1
        many = skipped[skipped > 0].sum() > max(10, 0.1 * len(usual))
        yield Sign(
            "gap", skipped >= (1 if many else 3), "There is a gap of missing weekdays just before", hides=True
        )


def late_series(days: Days, context: Context) -> Iterator[Sign]:
    """A counted series that starts after the others do turns the days before it into exceptions."""
    for name in context.owed if context.missing_counts else ():
        sent = present(days.column(name))
        start = f"before {days.dates[sent][0]}" if sent.any() else "in this window"
        yield Sign(
            "late_series",
            ~np.logical_or.accumulate(sent) & ~_empty(days),
            f"{name} has no value {start}, and each day without it counts as an exception",
            "Send it for those days too. If they are only a model's warm-up, leave their rows out "
            "of the file.",
        )

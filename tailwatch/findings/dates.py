"""Signs that rows stand on days without trading, and which calendar would fit them."""

from collections.abc import Iterator
from datetime import timedelta

import numpy as np

from backtests.series import Flags, present
from tailwatch.days.calendars import WEEKDAYS, Dates, business_days
from tailwatch.days.columns import Days
from tailwatch.days.fields import PNL_FIELDS
from tailwatch.days.trading import copied_rows
from tailwatch.findings.signs import Context, Sign

# The calendars that are tried on empty days, with the markets first.
LIKELY_CALENDARS = (
    *(
        "NYSE",
        "ECB",
        "XLON",
        "US",
        "DE",
        "FR",
        "IT",
        "ES",
        "NL",
        "CH-ZH",
        "SE",
        "NO",
        "DK",
        "PL",
    ),
    *("JP", "HK", "SG", "AU-NSW", "CA-ON", "BR", "IN", "ZA"),
)


def empty_rows(days: Days) -> Flags:
    return np.asarray(
        np.isnan([np.full(len(days), np.nan), *days.columns.values()]).all(axis=0)
    )


def _padding(days: Days) -> tuple[Flags, Flags]:
    """Weekend rows that repeat the day before, and those that show no trading."""
    weekend, pnls = (
        ~np.is_busday(days.dates),
        np.array([days.column(name) for name in PNL_FIELDS]),
    )
    idle = ~(np.abs(pnls) > 0).any(axis=0) & (
        present(pnls[0]) | ~present(days.column("pit"))
    )
    return weekend & copied_rows(days), weekend & days.filed & idle


def explaining(empty: Dates, traded: Dates, unexplained: int) -> str | None:
    """The likeliest calendar that closes on the `empty` days, but for so many."""
    misfits, span = (
        {},
        (min(empty[0], traded[0]).item(), max(empty[-1], traded[-1]).item()),
    )
    for name in LIKELY_CALENDARS:
        open_days = business_days(name, *span)
        if (left := np.isin(empty, open_days).sum()) <= unexplained:
            misfits[name] = 2 * left + (~np.isin(traded, open_days)).sum()
            if not misfits[name]:
                break
    return min(misfits, key=misfits.__getitem__, default=None)


def fitting_calendar(days: Days, calendar: str | None) -> str | None:
    """A calendar that explains the last year's empty days or padded weekends better than the present one."""
    if calendar not in (None, WEEKDAYS):
        return None
    recent = days[days.dates > np.datetime64(days.last - timedelta(days=400))]
    weekdays = np.is_busday(recent.dates)
    empty, traded = (
        recent.dates[weekdays & which]
        for which in (empty_rows(recent), ~empty_rows(recent))
    )
    if 3 <= len(empty) <= len(traded) / 8 and (
        fit := explaining(empty, traded, len(empty) // 4)
    ):
        return fit
    return WEEKDAYS if calendar is None and np.any(_padding(recent)) else None


def off_calendar(days: Days, context: Context) -> Iterator[Sign]:
    off = ~np.isin(
        days.dates,
        business_days(context.trading or context.calendar, days.first, days.last),
    )
    if not off.any():
        return
    (copied, idle), remedy = _padding(days), ""
    if pads := context.calendar is None and bool((copied | idle).any()):
        remedy = (
            f"They push trading days out of the window. Set the calendar to {WEEKDAYS}, which "
            "leaves them out."
        )
    yield Sign(
        "copied_rows", copied, "Weekend rows repeat the day before", remedy, hides=pads
    )
    message = "There are rows for days that are not business days"
    pads = pads and bool(idle.any())
    yield Sign("non_business_day", off & ~copied, message, remedy * pads, hides=pads)

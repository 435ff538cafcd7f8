"""What to expect after a portfolio's latest window, and where that leaves its count."""

import math
from datetime import timedelta

import numpy as np

from backtests import outlook
from backtests.series import Flags, Ints
from tailwatch.days.calendars import Dates, as_recorded, business_days
from tailwatch.days.periods import quarter_of
from tailwatch.rulebooks import YEAR
from tailwatch.schemas.outlook import LeavingException, OutlookView
from tailwatch.schemas.verdicts import Regulatory
from tailwatch.verdicts.regulatory import zones
from tailwatch.verdicts.windows import Window, end_of_year_ahead


def outlook_of(window: Window, regulatory: Regulatory) -> OutlookView | None:
    """Return the outlook after the regulatory window, or None if its count is grey.

    At the quarter's end, the count is today's exceptions that are still in the window
    then, and those that come meanwhile. The bank is taken to miss no day.
    """
    series = window.days.series()
    if regulatory.amber_from is None or series.pnl is None:
        return None
    forecast = outlook(series)
    expected = float(forecast.expected[-1])
    ahead = _business_days_ahead(window)
    if math.isnan(expected) or not len(ahead):
        return None
    quarter = quarter_of(ahead[0].item())
    days_left = int(np.sum(ahead <= np.datetime64(quarter.end)))

    counted = [
        statuses
        for pnl, statuses in window.table.counted(0.99).items()
        if pnl in regulatory.deciding_pnls
    ]
    days_to_leave = _days_to_leave(window.table.is_business_day)
    stays = days_to_leave > days_left
    staying = max(int(np.sum(statuses.is_counted & stays)) for statuses in counted)
    tested = max(int(np.sum(statuses.is_tested & stays)) for statuses in counted)
    amber_from, red_from = zones(tested + days_left)

    chances = forecast.count_chances(days_left)
    totals = staying + np.arange(days_left + 1)
    is_counted = np.any([statuses.is_counted for statuses in counted], axis=0)
    return OutlookView(
        expected=expected,
        quarter=quarter.name,
        days_left=days_left,
        exceptions_staying=staying,
        chance_of_amber=float(
            np.average((amber_from <= totals) & (totals < red_from), weights=chances)
        ),
        chance_of_red=float(np.average(totals >= red_from, weights=chances)),
        leaving=[
            LeavingException(date=day, leaves_on=ahead[wait - 1].item())
            for day, wait in zip(
                window.table.dates(is_counted), days_to_leave[is_counted], strict=True
            )
            if wait <= len(ahead)
        ],
    )


def _business_days_ahead(window: Window) -> Dates:
    """Return the business days after the window, by the calendar that it recorded."""
    last = window.days.last
    calendar = as_recorded(window.inputs.irregular_days_ahead)
    return business_days(calendar, last + timedelta(days=1), end_of_year_ahead(last))


def _days_to_leave(is_business_day: Flags) -> Ints:
    """Return, for each row, the business days to come until the window lacks it.

    A row is out once 250 business days have followed it.
    """
    followed_by = is_business_day.sum() - np.cumsum(is_business_day)
    return np.asarray(np.maximum(YEAR - followed_by, 1))

"""Stand-ins for forecasts that are missing beside a P&L.

Without them, a blank could hide the size of a loss.
"""

from collections.abc import Mapping

import numpy as np
from scipy import special

from backtests.series import Flags, Floats, Series, present, well_filled
from backtests.tails import median_ratio

CARRIED_DAYS = 5  # how long the last forecast sent can stand in
# How often a sound desk has a glaring loss on any of its blank days, if its tail is
# that of a t distribution with 4 degrees of freedom.
GLARING_CHANCE = 0.02


def _carried_forward(forecast: Floats) -> Floats:
    """Return each day's latest forecast, or NaN if it is over `CARRIED_DAYS` old."""
    days = np.arange(len(forecast))
    last_sent = np.maximum.accumulate(np.where(present(forecast), days, 0))
    return np.where(days - last_sent <= CARRIED_DAYS, forecast[last_sent], np.nan)


def _glaring_days(loss: Floats, forecasts: Mapping[float, Floats]) -> Flags:
    """Flag the days with no forecast, and a loss too large for the median forecast."""
    level = min(well_filled(forecasts), key=lambda sent: abs(sent - 0.99))
    forecast = forecasts[level]
    is_blank = present(loss) & ~present(forecast)
    if level < 0.9 or not is_blank.any() or not (forecast > 0).any():
        return np.zeros(len(loss), dtype=bool)
    glaring_point = special.stdtrit(4, 1 - GLARING_CHANCE / is_blank.sum())
    multiple = max(glaring_point / special.stdtrit(4, level), 1)
    return np.asarray(is_blank & (loss > multiple * np.median(forecast[forecast > 0])))


def _filled(sent: Floats, forecasts: list[Floats], has_pnl: Flags) -> Floats:
    """Return one of the `forecasts` with stand-ins on its blank days that have P&L."""
    filled = sent
    for other in forecasts:
        if other is sent:
            continue
        ratio = median_ratio(sent, other)
        if ratio:
            filled = np.where(present(filled), filled, ratio * other)
    is_sent_regularly = 2 * present(sent)[has_pnl].sum() >= has_pnl.sum()
    if is_sent_regularly:
        filled = np.where(present(filled), filled, _carried_forward(filled))
    return np.where(has_pnl, filled, sent)


def with_stand_ins(series: Series) -> Series:
    """Return the series with stand-ins for forecasts that are missing beside a P&L.

    A gap takes the day's other forecasts at their usual ratio, or else briefly the last
    one sent. What is still blank stays untested, except for a glaring loss, which is
    held against the median forecasts.
    """
    if series.pnl is None:
        return series
    has_pnl = present(series.pnl)
    forecasts = [*series.var.values(), *series.es.values()]
    if all(present(forecast)[has_pnl].all() for forecast in forecasts):
        return series

    filled = series.with_forecasts(lambda sent: _filled(sent, forecasts, has_pnl))
    is_glaring = _glaring_days(-series.pnl, filled.var or filled.es)

    def with_median(forecast: Floats) -> Floats:
        needs_median = is_glaring & ~present(forecast)
        return np.where(needs_median, np.nanmedian(forecast), forecast)

    return filled.with_forecasts(with_median)

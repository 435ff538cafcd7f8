"""Stand-ins for forecasts that are missing beside a P&L, so that a blank cannot hide the size of a loss."""

import copy

import numpy as np

from backtests.series import Floats, Series, present
from backtests.tails import median_ratio

CARRIED_DAYS = 5


def _carried(forecast: Floats) -> Floats:
    places = np.arange(len(forecast))
    last = np.maximum.accumulate(np.where(present(forecast), places, 0))
    return np.where(places - last <= CARRIED_DAYS, forecast[last], np.nan)


def with_stand_ins(series: Series) -> Series:
    """A gap takes the day's other forecasts at their usual ratio, or else briefly the last one sent."""
    forecasts = [*series.var.values(), *series.es.values()]
    if series.pnl is None or all(present(each)[present(series.pnl)].all() for each in forecasts):
        return series
    has_pnl = present(series.pnl)

    def filled(sent: Floats) -> Floats:
        forecast = sent
        for other in forecasts:
            if other is not sent and (ratio := median_ratio(sent, other)):
                forecast = np.where(present(forecast), forecast, ratio * other)
        is_regular = 2 * present(sent)[has_pnl].sum() >= has_pnl.sum()
        forecast = np.where(present(forecast), forecast, _carried(forecast)) if is_regular else forecast
        return np.where(has_pnl, forecast, sent)

    new = copy.copy(series)
    new.forget()
    new.var, new.es = (
        {level: filled(sent) for level, sent in risk.items()} for risk in (series.var, series.es)
    )
    return new

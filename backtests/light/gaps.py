"""Stand-ins for forecasts that are missing beside a P&L, so that a blank cannot hide the size of a loss."""

from collections.abc import Mapping

import numpy as np
from numpy.typing import NDArray
from scipy import special

from backtests.series import Floats, Series, present, well_filled
from backtests.tails import median_ratio

CARRIED_DAYS = 5
# How often a sound desk with the tail of a t law of 4 degrees has a glaring loss on any of its blank days.
GLARING_CHANCE = 0.02


def _carried(forecast: Floats) -> Floats:
    places = np.arange(len(forecast))
    last = np.maximum.accumulate(np.where(present(forecast), places, 0))
    return np.where(places - last <= CARRIED_DAYS, forecast[last], np.nan)


def _glaring(loss: Floats, risk: Mapping[float, Floats]) -> NDArray[np.bool_]:
    """The days that have no forecast, and a loss too large for the usual one to explain."""
    level = min(well_filled(risk), key=lambda own: abs(own - 0.99))
    forecast, blank = risk[level], present(loss) & ~present(risk[level])
    if level < 0.9 or not blank.any() or not (forecast > 0).any():
        return np.zeros(len(loss), dtype=bool)
    multiple = special.stdtrit(4, 1 - GLARING_CHANCE / blank.sum()) / special.stdtrit(
        4, level
    )
    return np.asarray(
        blank & (loss > max(multiple, 1) * np.median(forecast[forecast > 0]))
    )


def with_stand_ins(series: Series) -> Series:
    """A gap takes the day's other forecasts at their usual ratio, or else briefly the last one sent.

    What is still blank stays untested, but for a glaring loss, which is held against the median forecasts.
    """
    forecasts = [*series.var.values(), *series.es.values()]
    if series.pnl is None or all(
        present(each)[present(series.pnl)].all() for each in forecasts
    ):
        return series
    has_pnl = present(series.pnl)

    def filled(sent: Floats) -> Floats:
        forecast = sent
        for other in forecasts:
            if other is not sent and (ratio := median_ratio(sent, other)):
                forecast = np.where(present(forecast), forecast, ratio * other)
        is_regular = 2 * present(sent)[has_pnl].sum() >= has_pnl.sum()
        forecast = (
            np.where(present(forecast), forecast, _carried(forecast))
            if is_regular
            else forecast
        )
        return np.where(has_pnl, forecast, sent)

    new = series.with_forecasts(filled)
    glaring = _glaring(-series.pnl, new.var or new.es)
    return new.with_forecasts(
        lambda own: np.where(glaring & ~present(own), np.nanmedian(own), own)
    )

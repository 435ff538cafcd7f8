"""How heavy a tail the bank's own forecasts imply, as the degrees of freedom of a Student t law."""

from functools import lru_cache

import numpy as np
from scipy import special

from backtests.series import Floats, Series, well_filled

DEGREES = np.array(
    [1.15, 1.3, 1.5, 1.75, 2, 2.25, 2.5, 3, 3.5, 4, 5, 6, 8, 12, 20, 100]
)


def t_shortfall(df: Floats | float, level: float) -> Floats:
    """Of the unscaled law, whose variance need not exist."""
    t = special.stdtrit(df, level)
    density = (
        (1 + t * t / df) ** (-(df + 1) / 2) / np.sqrt(df) / special.beta(0.5, df / 2)
    )
    return np.asarray(density * (df + t * t) / (df - 1) / (1 - level))


@lru_cache(maxsize=256)
def t_points(measure: str, level: float) -> Floats:
    return (
        t_shortfall(DEGREES, level)
        if measure == "es"
        else np.asarray(special.stdtrit(DEGREES, level))
    )


def median_ratio(high: Floats, low: Floats) -> float | None:
    """None unless half the days of each have the other, so that a few values cannot set the tail's shape."""
    usable = (low > 0) & (high > 0)
    is_enough = usable.any() and 2 * usable.sum() >= max(
        np.sum(low > 0), np.sum(high > 0)
    )
    return float(np.median(high[usable] / low[usable])) if is_enough else None


def as_multiples(loss: Floats, limit: Floats) -> Floats:
    """A forecast that allows for no loss at all hides none: the usual forecast then sizes the loss."""
    usual = np.median(limit[limit > 0]) if (limit > 0).any() else np.nan
    return np.asarray(loss / np.where(limit <= 0, usual, limit))


def main_es_level(series: Series) -> float:
    return min(well_filled(series.es), key=lambda own: abs(own - 0.975))


def degrees_by_es(series: Series, var_level: float) -> float | None:
    """From the median ratio of ES to one VaR. None if it is ambiguous, as ES at 97.5% to VaR at 99.5% is."""
    if not series.es or var_level < 0.9:
        return None
    ratios = t_points("es", level := main_es_level(series)) / t_points("var", var_level)
    ratio = median_ratio(series.es[level], series.need_var(var_level))
    if ratio is None or (np.diff(ratios) > 0).any():
        return None
    return float(DEGREES[np.abs(np.log(ratios / ratio)).argmin()])


def degrees_by_var(series: Series) -> float | None:
    """From the median ratio of the highest VaR to the lowest."""
    levels = (
        [level for level in well_filled(series.var) if level >= 0.9]
        if series.var
        else []
    )
    if (
        len(levels) < 2
        or (ratio := median_ratio(series.var[levels[-1]], series.var[levels[0]]))
        is None
    ):
        return None
    return float(
        DEGREES[
            np.abs(
                t_points("var", levels[-1]) / t_points("var", levels[0]) - ratio
            ).argmin()
        ]
    )

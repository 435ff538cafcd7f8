"""How heavy a tail the bank's own forecasts imply.

The answer is the degrees of freedom of a Student t distribution: the fewer, the
heavier.
"""

from functools import lru_cache
from typing import overload

import numpy as np
from scipy import special

from backtests.series import Floats, Series, well_filled

LARGEST_MULTIPLE = 1e9  # a forecast of almost nothing must still give a number

# The degrees of freedom to choose from.
DEGREES = np.array(
    [1.15, 1.3, 1.5, 1.75, 2, 2.25, 2.5, 3, 3.5, 4, 5, 6, 8, 12, 20, 100]
)


def t_shortfall(df: Floats | float, level: float) -> Floats:
    """Return the ES of the unscaled t distribution, whose variance need not exist.

    With t its quantile at `level` and f its density,
    ES = f(t) (df + t²) / ((df − 1) (1 − level)).
    """
    t = special.stdtrit(df, level)
    density = (
        (1 + t * t / df) ** (-(df + 1) / 2) / np.sqrt(df) / special.beta(0.5, df / 2)
    )
    return np.asarray(density * (df + t * t) / (df - 1) / (1 - level))


@lru_cache(maxsize=256)
def t_points(measure: str, level: float) -> Floats:
    """Return the `var` or `es` of the unscaled t distribution for each of `DEGREES`."""
    if measure == "es":
        return t_shortfall(DEGREES, level)
    return np.asarray(special.stdtrit(DEGREES, level))


@overload
def capped_ratio(amount: float, forecast: float) -> float: ...
@overload
def capped_ratio(amount: Floats, forecast: Floats) -> Floats: ...
def capped_ratio(amount: float | Floats, forecast: float | Floats) -> float | Floats:
    """Return `amount` / `forecast`, held within `LARGEST_MULTIPLE` of zero.

    Over a forecast of almost nothing the ratio would be infinite, which JSON cannot
    hold. NaN stays NaN.
    """
    with np.errstate(over="ignore"):
        ratio = np.divide(amount, forecast)
    capped: Floats = np.clip(ratio, -LARGEST_MULTIPLE, LARGEST_MULTIPLE)
    if np.ndim(capped) == 0:
        return float(capped)
    return capped


def median_ratio(high: Floats, low: Floats) -> float | None:
    """Return the median of `high` / `low` over the days on which both are positive.

    The result is None unless those are at least half the positive days of each column,
    so that a few values cannot set the shape of the tail.
    """
    usable = (low > 0) & (high > 0)
    fullest = max(np.sum(low > 0), np.sum(high > 0))
    if not usable.any() or 2 * usable.sum() < fullest:
        return None
    return float(np.median(high[usable] / low[usable]))


def as_multiples(loss: Floats, limit: Floats) -> Floats:
    """Return each loss as a multiple of its forecast, `limit`.

    A forecast of 0 or less must not hide a loss, so the median positive forecast takes
    its place.
    """
    usual = np.nan
    if (limit > 0).any():
        usual = float(np.median(limit[limit > 0]))
    return capped_ratio(loss, np.where(limit <= 0, usual, limit))


def main_var_level(series: Series) -> float:
    """Return the well-filled level of VaR nearest to 99%, and the higher of two."""
    return max(well_filled(series.var), key=lambda level: (-abs(level - 0.99), level))


def main_es_level(series: Series) -> float:
    """Return the well-filled level of ES that is nearest to 97.5%."""
    return min(well_filled(series.es), key=lambda level: abs(level - 0.975))


def degrees_by_es(series: Series, var_level: float) -> float | None:
    """Return the degrees of freedom that best fit the median ratio of ES to one VaR.

    The result is None if there is no such ratio, or if it is ambiguous, as that of ES
    at 97.5% to VaR at 99.5% is.
    """
    if not series.es or var_level < 0.9:
        return None
    es_level = main_es_level(series)
    t_ratios = t_points("es", es_level) / t_points("var", var_level)
    ratio = median_ratio(series.es[es_level], series.need_var(var_level))
    is_ambiguous = (np.diff(t_ratios) > 0).any()
    if ratio is None or is_ambiguous:
        return None
    return float(DEGREES[np.abs(np.log(t_ratios / ratio)).argmin()])


def degrees_by_var(series: Series) -> float | None:
    """Return the degrees of freedom that best fit the median ratio of two VaRs.

    They are the highest and the lowest well-filled VaR from 90% up. The result is None
    if there is no such ratio.
    """
    levels = [level for level in well_filled(series.var) if level >= 0.9]
    if len(levels) < 2:
        return None
    lowest, *_, highest = levels
    ratio = median_ratio(series.var[highest], series.var[lowest])
    if ratio is None:
        return None
    t_ratios = t_points("var", highest) / t_points("var", lowest)
    return float(DEGREES[np.abs(t_ratios - ratio).argmin()])

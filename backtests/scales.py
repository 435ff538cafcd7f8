"""Measures by how much a model understates risk.

With x = loss / forecast on each day, the factor that a VaR needed is the quantile of x
at that VaR's level. The factor that an ES needed is the mean of x beyond that quantile.
The estimates come from a smooth tail, and the lower bounds assume nothing of its shape.
"""

import math
from dataclasses import dataclass
from functools import lru_cache
from typing import Self

import numpy as np
from scipy import special

from backtests.light.gaps import with_stand_ins
from backtests.light.grid import interpolated
from backtests.light.panel import MIN_DAYS, has_interpolated_var
from backtests.oddities import as_tested, tied_days
from backtests.series import Floats, Ints, Series, present
from backtests.tails import as_multiples, main_es_level, main_var_level

MISS = 0.05  # how often each end of an interval may be on the wrong side

# A year has too few days beyond VaR for a steady estimate, so the tail that is fitted
# takes in so many more.
BORROWED_DAYS = 28

# The upper bound of ES takes the losses beyond the worst one seen to average so many
# times that one. Without some such assumption, no sample bounds ES from above.
BEYOND_THE_WORST = 2.0
_DRAWS = 2000
_MOST_RANKS = 100


@dataclass(frozen=True)
class Scale:
    """The factor by which a forecast should have been multiplied. 1 is right.

    `low` and `high` make a 90% interval. `high` is None if the days are too few to
    give one: under 299 for a VaR at 99%, or 119 for an ES at 97.5%.
    """

    level: float
    estimate: float
    low: float
    high: float | None


@dataclass(frozen=True)
class Understatement:
    """The factors that VaR and ES needed. Each is None without 30 days to judge by."""

    var_scale: Scale | None
    es_scale: Scale | None


def understatement(series: Series) -> Understatement:
    """Return the factors by which the series' VaR and ES should have been multiplied.

    It reads the VaR nearest to 99% and the ES nearest to 97.5%, on the same days as the
    statistical light. A correct model has `low` above 1 at most 5% of the time.

    >>> losses = np.linspace(-1, 1, 1001)
    >>> series = Series(pnl=-losses, var={0.99: np.full(len(losses), 0.49)})
    >>> round(understatement(series).var_scale.estimate, 1)
    2.0
    """
    return series.remember("understatement", (), lambda: _understatement(series))


def _understatement(series: Series) -> Understatement:
    """Return both factors, without the cache."""
    series = with_stand_ins(as_tested(series))
    if series.pnl is None:
        return Understatement(None, None)
    return Understatement(_var_scale(series), _es_scale(series))


def _multiples(series: Series, forecast: Floats) -> Floats:
    """Return each day's loss as a multiple of the forecast. A gain counts as 0."""
    return np.maximum(as_multiples(-series.need_pnl(), forecast), 0.0)


def _largest_first(multiples: Floats) -> Floats:
    """Return the values that are not missing, the largest first."""
    return np.sort(multiples[present(multiples)])[::-1]


def _var_scale(series: Series) -> Scale | None:
    """Return the factor that VaR needed.

    The k-th largest multiple is above the true factor only if k days passed that
    factor, and the number that do is binomial. That gives both bounds.
    """
    if not series.var:
        return None
    level = main_var_level(series)
    multiples = _multiples(series, series.var[level])
    ordered = _largest_first(np.where(tied_days(series, level), 1.0, multiples))
    days = len(ordered)
    if days < MIN_DAYS:
        return None

    counts = np.arange(days)
    chance_of_more = special.bdtrc(counts, days, 1 - _level_reached(series, level))
    low = ordered[np.argmax(chance_of_more <= MISS)]

    high = None
    rare_counts = np.count_nonzero(special.bdtr(counts, days, 1 - level) <= MISS)
    if rare_counts:
        high = float(ordered[rare_counts - 1])
    # One huge loss says little of a quantile, so it counts as the second largest.
    estimate = _Tail.fitted_to(np.minimum(ordered, ordered[1]), level).quantile
    return _scale(level, estimate, float(low), high)


def _es_scale(series: Series) -> Scale | None:
    """Return the factor that ES needed.

    The true shares of days that lie beyond the ordered multiples are distributed as
    ordered uniforms, whatever the tail. Between two multiples, the true quantile is at
    least the smaller and at most the larger. So each draw of those uniforms gives a
    least and a greatest ES (as Learned-Miller and Thomas, 2019, bound a mean).
    """
    if not series.es:
        return None
    level = main_es_level(series)
    ordered = _largest_first(_multiples(series, series.es[level]))
    days = len(ordered)
    if days < MIN_DAYS:
        return None

    ranks, shares = _shares_of_the_tail(days, _level_reached(series, level))
    low = float(np.quantile(shares @ ordered[ranks - 1], MISS))
    high = None
    if level**days <= MISS:
        ranks, shares = _shares_of_the_tail(days, level)
        larger = np.append(BEYOND_THE_WORST * ordered[0], ordered[ranks[:-1] - 1])
        high = float(np.quantile(shares @ larger, 1 - MISS))
    return _scale(level, _Tail.fitted_to(ordered, level).shortfall, low, high)


def _level_reached(series: Series, level: float) -> float:
    """Return the level that a correct model's forecast reaches.

    One that is interpolated among scenarios falls a little short. The light allows for
    that, and so do the lower bounds.
    """
    if has_interpolated_var(series):
        return float(interpolated(np.array(level)))
    return level


@lru_cache(maxsize=32)
def _shares_of_the_tail(days: int, level: float) -> tuple[Ints, Floats]:
    """Return some ranks, and draws of the share of the tail that each one adds.

    Rank 1 is the largest multiple. The ranks go well past the end of the tail, so each
    draw sums to 1. The seed is fixed, so that the same days give the same bounds.
    """
    tail_days = (1 - level) * days
    last_rank = min(days, int(tail_days + 6 * np.sqrt(tail_days) + 10))
    ranks = np.arange(1, last_rank + 1)
    if last_rank > _MOST_RANKS:
        ranks = np.unique(np.geomspace(1, last_rank, _MOST_RANKS).round().astype(int))
    steps = np.diff(ranks, prepend=0, append=days + 1)
    spacings = np.random.default_rng(0).dirichlet(steps, _DRAWS)
    covered = np.minimum(np.cumsum(spacings[:, :-1], axis=1) / (1 - level), 1)
    return ranks, np.diff(covered, axis=1, prepend=0)


def _scale(level: float, estimate: float, low: float, high: float | None) -> Scale:
    """Return the scale, with its estimate moved into the interval if it lay outside."""
    estimate = max(estimate, low)
    if high is not None:
        estimate = min(estimate, high)
    return Scale(level, estimate, low, high)


@dataclass(frozen=True)
class _Tail:
    """An exponential distribution of the multiples above a threshold."""

    threshold: float
    mean_excess: float
    rarity: float  # how many times rarer the level's quantile is than the threshold

    @classmethod
    def fitted_to(cls, ordered: Floats, level: float) -> Self:
        """Return the tail of the days beyond `level`, and of `BORROWED_DAYS` more.

        The longer the series, the nearer the threshold is to the quantile, and the less
        the shape matters. A short series lends at most a fifth of its days.
        """
        days = len(ordered)
        tail_days = (1 - level) * days
        borrowed_days = min(BORROWED_DAYS, days / 5)
        threshold = float(ordered[int(tail_days + borrowed_days)])
        excesses = ordered[ordered > threshold] - threshold
        if not len(excesses):
            return cls(threshold, mean_excess=0.0, rarity=1.0)
        rarity = (len(excesses) + 1) / tail_days
        return cls(threshold, float(excesses.mean()), rarity)

    @property
    def quantile(self) -> float:
        """Return the multiple at the level."""
        return self.threshold + self.mean_excess * math.log(max(self.rarity, 1))

    @property
    def shortfall(self) -> float:
        """Return the mean of the multiples beyond the level."""
        return self.quantile + self.mean_excess * min(self.rarity, 1)

"""Simulates the P&L of a model for which the bank's own forecasts are right.

The null law of a test of P&L against forecasts depends on the forecasts' path, so it cannot be kept in a
table. The forecasts fix a few points of each day's law and leave its shape open. The shape is taken from a
Student t law, as heavy-tailed as the forecasts themselves imply. Fitting it to the P&L instead would tie the
null to the sample: calm samples would get thin tails, and be rejected too often.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cache, lru_cache

import numpy as np
from scipy import special

from backtests.checkpoints import batches
from backtests.series import Floats, Ints, Series
from backtests.simulate.shocks import ScaledT

DEGREES = (3, 3.5, 4, 5, 6, 8, 12, 20, 100)
USUAL_DEGREES = 5
GRID = 2**14


@cache
def _t_grid(df: float) -> Floats:
    """Quantiles at the middles of GRID equal slices. Drawing from these is many times faster than from t."""
    lower = special.stdtrit(df, (np.arange(GRID // 2) + 0.5) / GRID)
    return np.concatenate([lower, -lower[::-1]])


@lru_cache(maxsize=256)
def _es_to_var(level: float) -> Floats:
    return np.array([law.shortfall(level) / law.quantile(level) for law in map(ScaledT, DEGREES)])


def _implied_degrees(series: Series) -> float:
    """From the median ratio of ES to VaR or, without one, of the highest VaR to the lowest."""
    tails = [level for level in series.var if level >= 0.9]
    paired = [level for level in tails if series.es_at(level) is not None]
    if paired:
        level = min(paired, key=lambda own: abs(own - 0.975))
        high, low, ratios = series.need_es(level), series.var[level], _es_to_var(level)
    elif len(tails) > 1:
        high, low = series.var[tails[-1]], series.var[tails[0]]
        ratios = special.stdtrit(DEGREES, tails[-1]) / special.stdtrit(DEGREES, tails[0])
    else:
        return USUAL_DEGREES
    usable = (low > 0) & (high > 0)
    return (
        DEGREES[np.abs(ratios - np.median(high[usable] / low[usable])).argmin()]
        if usable.any()
        else USUAL_DEGREES
    )


@dataclass(frozen=True)
class TailDays:
    """The exceptions of a batch of samples: for each, its sample, its day and its return."""

    samples: int
    sample: Ints
    day: Ints
    y: Floats

    def total(self, values: Floats | float) -> Floats:
        return np.bincount(self.sample, np.broadcast_to(values, self.day.shape), self.samples).astype(float)


@dataclass(frozen=True)
class Reference:
    df: float

    @classmethod
    def of(cls, series: Series) -> "Reference":
        return cls(series.remember("reference", (), lambda: _implied_degrees(series)))

    def __str__(self) -> str:
        return f"Student t with {self.df:g} degrees of freedom, matched to each day's forecasts"

    def _tail(self, tau: float) -> Floats:
        return _t_grid(self.df)[: max(1, round(tau * GRID))]

    def quantile(self, tau: float) -> float:
        return float(np.interp(max(tau * GRID, 1) - 0.5, np.arange(GRID), _t_grid(self.df)))

    def shortfall(self, tau: float) -> float:
        return float(self._tail(tau).mean())

    def returns(
        self, rng: np.random.Generator, draws: int, shocks: Sequence[float], values: Floats
    ) -> Iterator[Floats]:
        """Batches of returns, piecewise linear in a t shock through each day's `values`.

        `shocks` falls, and `values` has a row for each: a VaR at its quantile, an ES at its tail's mean.
        """
        days, knots = values.shape[1], np.array(shocks)
        body = np.abs(values[0]) / max(-knots[0], 0.5)
        slopes = np.diff(values, axis=0) / np.minimum(np.diff(knots), -1e-9)[:, None]
        if len(slopes):  # a gap between two forecasts tells the day's scale, whatever its mean
            body = np.where(slopes[0] > 0, slopes[0], body)
        for size in batches(draws, days):
            z = _t_grid(self.df).take(rng.integers(GRID, size=(size, days)))
            y = values[0] + body * (z - knots[0])
            if len(slopes):
                tail = np.flatnonzero(z < knots[0])
                deep, day = z.take(tail), tail % days
                piece = np.searchsorted(-knots[1:-1], -deep)
                y.put(tail, values[piece, day] + slopes[piece, day] * (deep - knots[piece]))
            yield y

    def tail_depths(self, tau: float) -> Floats:
        """The equally likely values of (v − Y) / (v − e) on days that are exceptions. Their mean is 1."""
        tail = self.quantile(tau) - self._tail(tau)
        return np.asarray(tail / tail.mean())

    def depths(self, rng: np.random.Generator, tau: float, shape: tuple[int, ...]) -> Floats:
        return np.asarray(rng.choice(self.tail_depths(tau), shape))

    def tail_days(
        self, rng: np.random.Generator, draws: int, tau: float, v: Floats, e: Floats
    ) -> Iterator[TailDays]:
        """For statistics that ignore the size of ordinary days, which then need not be drawn."""
        for size in batches(draws, int(tau * len(v)) + 1):
            cells = size * len(v)
            sample, day = np.divmod(
                rng.choice(cells, rng.binomial(cells, tau), replace=False, shuffle=False), len(v)
            )
            yield TailDays(size, sample, day, v[day] - (v - e)[day] * self.depths(rng, tau, day.shape))

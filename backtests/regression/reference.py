"""Simulates the P&L of a model for which the bank's own forecasts are right.

The null law of a test of P&L against forecasts depends on the forecasts' path, so it cannot be kept in a
table. The forecasts fix a few points of each day's law and leave its shape open. The shape is taken from a
Student t law, as heavy-tailed as the forecasts themselves imply. Fitting it to the P&L instead would tie the
null to the sample: calm samples would get thin tails, and be rejected too often.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy import special

from backtests.checkpoints import batches
from backtests.oddities import rounding_unit, zero_days
from backtests.series import Floats, Ints, Series
from backtests.tails import DEGREES as T_DEGREES
from backtests.tails import (
    degrees_by_es,
    degrees_by_var,
    main_es_level,
    median_ratio,
    t_points,
)

DEGREES = tuple(
    df for df in T_DEGREES.tolist() if df >= 2
)  # those that a reference law can have
USUAL_DEGREES, FEWEST_DEGREES = 5, DEGREES[0]
GRID = 2**14
_PLACES = np.arange(float(GRID))


@cache
def _t_grid(df: float) -> Floats:
    """Quantiles at the middles of GRID equal slices. Drawing from these is many times faster than from t."""
    lower = special.stdtrit(df, (np.arange(GRID // 2) + 0.5) / GRID)
    return np.concatenate([lower, -lower[::-1]])


def _implied_degrees(series: Series) -> float:
    """From ES against the VaR of its own level or the nearest one, or else from the VaRs alone."""
    nearest = (
        min(series.var, key=lambda level: abs(level - main_es_level(series)), default=0)
        if series.es
        else 0
    )
    return max(
        degrees_by_es(series, nearest) or degrees_by_var(series) or USUAL_DEGREES,
        FEWEST_DEGREES,
    )


def is_pinned_down(series: Series) -> bool:
    """Whether two ratios of the forecasts agree on one t law, and the P&L could be a sample of it."""
    if (
        series.pnl is None
        or not series.es
        or (var := series.var_at(level := main_es_level(series))) is None
    ):
        return False
    by_es, by_var = degrees_by_es(series, level), degrees_by_var(series)
    if (
        by_es is None
        or by_var is None
        or by_es <= FEWEST_DEGREES
        or abs(1 / by_es - 1 / by_var) > 0.06
    ):
        return False
    ratio = median_ratio(series.es[level], var) or 1.0
    if (
        ratio < 0.98 * t_points("es", level)[-1] / t_points("var", level)[-1]
    ):  # thinner than the normal law
        return False
    return not (zero_days(series).any() or rounding_unit(series))


@dataclass(frozen=True)
class TailDays:
    """The exceptions of a batch of samples: for each, its sample, its day and its return."""

    samples: int
    sample: Ints
    day: Ints
    y: Floats

    def total(self, values: Floats | float) -> Floats:
        weights = values if np.ndim(values) else np.full(len(self.day), values)
        return np.bincount(self.sample, weights, self.samples).astype(float, copy=False)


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
        return float(np.interp(max(tau * GRID, 1) - 0.5, _PLACES, _t_grid(self.df)))

    def shortfall(self, tau: float) -> float:
        return float(self._tail(tau).mean())

    def returns(
        self,
        rng: np.random.Generator,
        draws: int,
        shocks: Sequence[float],
        values: Floats,
    ) -> Iterator[Floats]:
        """Batches of returns, piecewise linear in a t shock through each day's `values`.

        `shocks` falls, and `values` has a row for each: a VaR at its quantile, an ES at its tail's mean.
        """
        days, knots = values.shape[1], np.array(shocks)
        body = np.abs(values[0]) / max(-knots[0], 0.5)
        slopes = np.diff(values, axis=0) / np.minimum(np.diff(knots), -1e-9)[:, None]
        if len(
            slopes
        ):  # a gap between two forecasts tells the day's scale, whatever its mean
            body = np.where(slopes[0] > 0, slopes[0], body)
        for size in batches(draws, days):
            z = _t_grid(self.df).take(rng.integers(GRID, size=(size, days)))
            y = values[0] + body * (z - knots[0])
            if len(slopes):
                tail = np.flatnonzero(z < knots[0])
                deep, day = z.take(tail), tail % days
                piece = np.searchsorted(-knots[1:-1], -deep)
                y.put(
                    tail,
                    values[piece, day] + slopes[piece, day] * (deep - knots[piece]),
                )
            yield y

    def tail_depths(self, tau: float) -> Floats:
        """The equally likely values of (v − Y) / (v − e) on days that are exceptions. Their mean is 1."""
        tail = self.quantile(tau) - self._tail(tau)
        return np.asarray(tail / tail.mean())

    def depths(
        self, rng: np.random.Generator, tau: float, shape: tuple[int, ...]
    ) -> Floats:
        depths = self.tail_depths(tau)
        return depths.take(rng.integers(len(depths), size=shape))

    def tail_days(
        self, rng: np.random.Generator, draws: int, tau: float, v: Floats, e: Floats
    ) -> Iterator[TailDays]:
        """For statistics that ignore the size of ordinary days, which then need not be drawn."""
        for size in batches(draws, int(tau * len(v)) + 1):
            cells = size * len(v)
            sample, day = np.divmod(
                rng.choice(
                    cells, rng.binomial(cells, tau), replace=False, shuffle=False
                ),
                len(v),
            )
            yield TailDays(
                size,
                sample,
                day,
                v[day] - (v - e)[day] * self.depths(rng, tau, day.shape),
            )

"""Simulates the P&L of a model for which the bank's own forecasts are right.

The null law of a test of P&L against forecasts depends on the forecasts' path, so it
cannot be kept in a table. The forecasts fix a few points of each day's law and leave
its shape open. The shape is taken from a Student t law, as heavy-tailed as the
forecasts themselves imply. Fitting it to the P&L instead would tie the null to the
sample: calm samples would get thin tails, and be rejected too often.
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

# The degrees of freedom that a reference law can have.
DEGREES = tuple(df for df in T_DEGREES.tolist() if df >= 2)
USUAL_DEGREES = 5
FEWEST_DEGREES = DEGREES[0]
GRID = 2**14
_PLACES = np.arange(float(GRID))


@cache
def _t_grid(df: float) -> Floats:
    """Return the t law's quantiles at the middles of GRID equal slices.

    Drawing from these is many times faster than drawing from the law itself.
    """
    lower = special.stdtrit(df, (np.arange(GRID // 2) + 0.5) / GRID)
    return np.concatenate([lower, -lower[::-1]])


def _implied_degrees(series: Series) -> float:
    """Return the degrees of freedom that the forecasts imply.

    They come from ES against the VaR of its own level or the nearest one, or else from
    the VaRs alone.
    """
    nearest = 0.0
    if series.es and series.var:
        es_level = main_es_level(series)
        nearest = min(series.var, key=lambda level: abs(level - es_level))
    degrees = degrees_by_es(series, nearest) or degrees_by_var(series) or USUAL_DEGREES
    return max(degrees, FEWEST_DEGREES)


def is_pinned_down(series: Series) -> bool:
    """Return whether the forecasts fix one t law, of which the P&L could be a sample.

    They do if two of their ratios, ES to VaR and one VaR to another, agree on it.
    """
    if series.pnl is None or not series.es:
        return False
    level = main_es_level(series)
    var = series.var_at(level)
    if var is None:
        return False
    by_es = degrees_by_es(series, level)
    by_var = degrees_by_var(series)
    if by_es is None or by_var is None:
        return False
    if by_es <= FEWEST_DEGREES or abs(1 / by_es - 1 / by_var) > 0.06:
        return False
    ratio = median_ratio(series.es[level], var) or 1.0
    normal_es = t_points("es", level)[-1]
    normal_var = t_points("var", level)[-1]
    if ratio < 0.98 * normal_es / normal_var:  # thinner than the normal law
        return False
    return not (zero_days(series).any() or rounding_unit(series))


@dataclass(frozen=True)
class TailDays:
    """The exceptions of a batch of `samples` samples.

    The arrays give each exception's sample, its day and its return.
    """

    samples: int
    sample: Ints
    day: Ints
    y: Floats

    def total(self, values: Floats | float) -> Floats:
        """Return each sample's sum of `values`: one for each exception, or for all."""
        if not np.ndim(values):
            values = np.full(len(self.day), values)
        return np.bincount(self.sample, values, self.samples).astype(float, copy=False)


@dataclass(frozen=True)
class Reference:
    """The Student t law that gives a correct model's simulated returns their shape."""

    df: float

    @classmethod
    def of(cls, series: Series) -> "Reference":
        """Return the law whose tail is as heavy as the series' forecasts imply."""
        return cls(series.remember("reference", (), lambda: _implied_degrees(series)))

    def __str__(self) -> str:
        return (
            f"Student t with {self.df:g} degrees of freedom, "
            "matched to each day's forecasts"
        )

    def _tail(self, tau: float) -> Floats:
        """Return the points of the grid that lie in the lower tail of probability τ."""
        return _t_grid(self.df)[: max(1, round(tau * GRID))]

    def quantile(self, tau: float) -> float:
        """Return the τ-quantile."""
        return float(np.interp(max(tau * GRID, 1) - 0.5, _PLACES, _t_grid(self.df)))

    def shortfall(self, tau: float) -> float:
        """Return the mean below the τ-quantile."""
        return float(self._tail(tau).mean())

    def returns(
        self,
        rng: np.random.Generator,
        draws: int,
        shocks: Sequence[float],
        values: Floats,
    ) -> Iterator[Floats]:
        """Yield batches of simulated returns, each of shape (draws in it, days).

        A day's return is piecewise linear in a t shock, and passes through that day's
        `values` at the `shocks`. The `shocks` fall, and `values` has a row for each: a
        VaR at its quantile, or an ES at its tail's mean.
        """
        days = values.shape[1]
        knots = np.array(shocks)
        body_slope = np.abs(values[0]) / max(-knots[0], 0.5)
        slopes = np.diff(values, axis=0) / np.minimum(np.diff(knots), -1e-9)[:, None]
        if len(slopes):
            # A gap between two forecasts tells the day's scale, whatever its mean.
            body_slope = np.where(slopes[0] > 0, slopes[0], body_slope)
        for size in batches(draws, days):
            z = _t_grid(self.df).take(rng.integers(GRID, size=(size, days)))
            y = values[0] + body_slope * (z - knots[0])
            if len(slopes):
                in_tail = np.flatnonzero(z < knots[0])
                tail_z = z.take(in_tail)
                day = in_tail % days
                piece = np.searchsorted(-knots[1:-1], -tail_z)
                past_knot = tail_z - knots[piece]
                y.put(in_tail, values[piece, day] + slopes[piece, day] * past_knot)
            yield y

    def tail_depths(self, tau: float) -> Floats:
        """Return the equally likely depths (v − Y) / (v − e) of an exception.

        Their mean is 1.
        """
        tail = self.quantile(tau) - self._tail(tau)
        return np.asarray(tail / tail.mean())

    def depths(
        self, rng: np.random.Generator, tau: float, shape: tuple[int, ...]
    ) -> Floats:
        """Return random draws from `tail_depths`, in an array of this shape."""
        depths = self.tail_depths(tau)
        return depths.take(rng.integers(len(depths), size=shape))

    def tail_days(
        self, rng: np.random.Generator, draws: int, tau: float, v: Floats, e: Floats
    ) -> Iterator[TailDays]:
        """Yield batches of the exceptions of correct models.

        This serves statistics that ignore the size of ordinary days, which then need
        not be drawn.
        """
        days = len(v)
        for size in batches(draws, int(tau * days) + 1):
            cells = size * days
            count = rng.binomial(cells, tau)
            chosen = rng.choice(cells, count, replace=False, shuffle=False)
            sample, day = np.divmod(chosen, days)
            y = v[day] - (v - e)[day] * self.depths(rng, tau, day.shape)
            yield TailDays(size, sample, day, y)

"""Distributions of daily shocks, with losses positive, mean 0 and variance 1."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

import numpy as np
from scipy import special

from backtests.series import Floats


class Shocks(Protocol):
    """A distribution of shocks, which can be drawn from and used as a forecast."""

    def draw(self, rng: np.random.Generator, shape: tuple[int, ...]) -> Floats:
        """Return independent shocks in an array of this shape."""

    def cdf(self, x: Floats) -> Floats:
        """Return the probability of a shock no larger than each `x`."""

    def quantile(self, level: float) -> float:
        """Return the VaR at this level."""

    def shortfall(self, level: float) -> float:
        """Return the ES at this level: the mean of the shocks beyond VaR."""


@dataclass(frozen=True)
class Normal:
    """The standard normal distribution."""

    def draw(self, rng: np.random.Generator, shape: tuple[int, ...]) -> Floats:
        return rng.standard_normal(shape)

    def cdf(self, x: Floats) -> Floats:
        return np.asarray(special.ndtr(x))

    def quantile(self, level: float) -> float:
        return float(special.ndtri(level))

    def shortfall(self, level: float) -> float:
        density = np.exp(-(self.quantile(level) ** 2) / 2) / np.sqrt(2 * np.pi)
        return float(density / (1 - level))


@dataclass(frozen=True)
class ScaledT:
    """Student's t distribution, scaled to variance 1. `df` must be above 2."""

    df: float

    @property
    def scale(self) -> float:
        """Return the factor that brings the variance to 1."""
        return float(np.sqrt((self.df - 2) / self.df))

    def draw(self, rng: np.random.Generator, shape: tuple[int, ...]) -> Floats:
        return self.scale * rng.standard_t(self.df, shape)

    def cdf(self, x: Floats) -> Floats:
        return np.asarray(special.stdtr(self.df, x / self.scale))

    def quantile(self, level: float) -> float:
        return self.scale * float(special.stdtrit(self.df, level))

    def shortfall(self, level: float) -> float:
        t = self.quantile(level) / self.scale
        density = (
            (1 + t * t / self.df) ** (-(self.df + 1) / 2)
            / np.sqrt(self.df)
            / special.beta(0.5, self.df / 2)
        )
        return float(
            self.scale * density * (self.df + t * t) / (self.df - 1) / (1 - level)
        )


@dataclass(frozen=True)
class SkewedT:
    """Fernández and Steel's two-piece t distribution.

    The raw shock is a `ScaledT` whose losses are stretched by `skew`, and whose gains
    are shrunk by it. That is then brought to mean 0 and variance 1. `quantile` and
    `shortfall` hold only for levels on the side of losses.
    """

    df: float
    skew: float

    @property
    def _gain_chance(self) -> float:
        """Return the probability that the raw shock is negative."""
        return 1 / (1 + self.skew**2)

    @property
    def _raw_moments(self) -> tuple[float, float]:
        """Return the mean and the standard deviation of the raw shock."""
        mean = ScaledT(self.df).shortfall(0.5) * (self.skew - 1 / self.skew)
        return mean, float(np.sqrt(self.skew**2 - 1 + self.skew**-2 - mean**2))

    def draw(self, rng: np.random.Generator, shape: tuple[int, ...]) -> Floats:
        is_gain = rng.random(shape) < self._gain_chance
        stretch = np.where(is_gain, -1 / self.skew, self.skew)
        raw = stretch * np.abs(ScaledT(self.df).draw(rng, shape))
        mean, deviation = self._raw_moments
        return np.asarray((raw - mean) / deviation)

    def cdf(self, x: Floats) -> Floats:
        mean, deviation = self._raw_moments
        raw = mean + deviation * x
        is_gain = raw < 0
        # The probability of a shock further out, given that it is on the same side.
        tail = 2 * ScaledT(self.df).cdf(
            np.where(is_gain, raw * self.skew, -raw / self.skew)
        )
        return np.where(
            is_gain, self._gain_chance * tail, 1 - (1 - self._gain_chance) * tail
        )

    def _from_symmetric(self, measure: Callable[[float], float], level: float) -> float:
        """Return VaR or ES at `level`, given that `measure` of the symmetric t."""
        symmetric_level = 1 - (1 - level) / (2 - 2 * self._gain_chance)
        mean, deviation = self._raw_moments
        return (self.skew * measure(symmetric_level) - mean) / deviation

    def quantile(self, level: float) -> float:
        return self._from_symmetric(ScaledT(self.df).quantile, level)

    def shortfall(self, level: float) -> float:
        return self._from_symmetric(ScaledT(self.df).shortfall, level)

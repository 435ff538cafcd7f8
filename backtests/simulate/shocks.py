"""Laws of daily shocks on the loss side, each with mean 0 and variance 1."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

import numpy as np
from scipy import special

from backtests.series import Floats


class Shocks(Protocol):
    def draw(self, rng: np.random.Generator, shape: tuple[int, ...]) -> Floats: ...

    def cdf(self, x: Floats) -> Floats: ...

    def quantile(self, level: float) -> float: ...

    def shortfall(self, level: float) -> float: ...


@dataclass(frozen=True)
class Normal:
    def draw(self, rng: np.random.Generator, shape: tuple[int, ...]) -> Floats:
        return rng.standard_normal(shape)

    def cdf(self, x: Floats) -> Floats:
        return np.asarray(special.ndtr(x))

    def quantile(self, level: float) -> float:
        return float(special.ndtri(level))

    def shortfall(self, level: float) -> float:
        return float(
            np.exp(-(self.quantile(level) ** 2) / 2) / np.sqrt(2 * np.pi) / (1 - level)
        )


@dataclass(frozen=True)
class ScaledT:
    df: float

    @property
    def scale(self) -> float:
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
    """Fernández and Steel's two-piece law: losses are stretched by `skew`, and gains shrunk by it.

    `quantile` and `shortfall` are for levels on the side of losses.
    """

    df: float
    skew: float

    @property
    def _gains(self) -> float:
        return 1 / (1 + self.skew**2)

    @property
    def _moments(self) -> tuple[float, float]:
        mean = ScaledT(self.df).shortfall(0.5) * (self.skew - 1 / self.skew)
        return mean, float(np.sqrt(self.skew**2 - 1 + self.skew**-2 - mean**2))

    def draw(self, rng: np.random.Generator, shape: tuple[int, ...]) -> Floats:
        side = np.where(rng.random(shape) < self._gains, -1 / self.skew, self.skew)
        return np.asarray(
            (side * np.abs(ScaledT(self.df).draw(rng, shape)) - self._moments[0])
            / self._moments[1]
        )

    def cdf(self, x: Floats) -> Floats:
        raw = self._moments[0] + self._moments[1] * x
        tail = 2 * ScaledT(self.df).cdf(
            np.where(raw < 0, raw * self.skew, -raw / self.skew)
        )
        return np.where(raw < 0, self._gains * tail, 1 - (1 - self._gains) * tail)

    def _standardise(self, measure: Callable[[float], float], level: float) -> float:
        return (
            self.skew * measure(1 - (1 - level) / (2 - 2 * self._gains))
            - self._moments[0]
        ) / self._moments[1]

    def quantile(self, level: float) -> float:
        return self._standardise(ScaledT(self.df).quantile, level)

    def shortfall(self, level: float) -> float:
        return self._standardise(ScaledT(self.df).shortfall, level)

"""A portfolio's returns and forecasts, on the days that have them all, in one unit."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from backtests.montecarlo import LOOKS, Sampling
from backtests.regression.reference import Reference, TailDays
from backtests.result import NotApplicable, PValue
from backtests.series import Floats, Series, need, present

DRAWS = 999
MIN_DAYS = 30


def draws_of(sampling: Sampling, default: int = DRAWS) -> int:
    """Return the number of draws that the caller asked for, or else the default."""
    if sampling.draws is None:
        return default
    return sampling.draws


@dataclass(frozen=True)
class Forecasts:
    """The days that have every input, with each amount divided by `unit`.

    `y` is the P&L, `v` is −VaR, `e` is −ES and `sigma` is the volatility. `v` and
    `sigma` are empty unless they were asked for. `tau` is the tail's probability.
    """

    y: Floats
    v: Floats
    e: Floats
    sigma: Floats
    tau: float
    unit: float
    reference: Reference

    @property
    def n(self) -> int:
        """Return the number of days."""
        return len(self.y)

    def null_returns(self, rng: np.random.Generator, draws: int) -> Iterator[Floats]:
        """Return batches of simulated returns for which these forecasts are right."""
        shortfall = self.reference.shortfall(self.tau)
        if len(self.v):
            shocks = [self.reference.quantile(self.tau), shortfall]
            values = np.stack([self.v, self.e])
        else:
            shocks = [shortfall]
            values = self.e[None]
        return self.reference.returns(rng, draws, shocks, values)

    @cached_property
    def exceptions(self) -> TailDays:
        """Return the data's own exceptions, as a batch of one sample."""
        day = np.flatnonzero(self.y < self.v)
        return TailDays(1, np.zeros_like(day), day, self.y[day])

    @cached_property
    def _drawn(self) -> dict[tuple[int, int], list[TailDays]]:
        """Return the simulated exceptions that are kept, by seed and draws."""
        return {}

    def _simulate(self, rng: np.random.Generator, draws: int) -> Iterator[TailDays]:
        """Return batches of the exceptions of correct models."""
        return self.reference.tail_days(rng, draws, self.tau, self.v, self.e)

    def _samples(self, sampling: Sampling, draws: int) -> Iterable[TailDays]:
        """Return the simulated exceptions, which the tests of a suite share.

        More draws or more stages than the usual number are not kept.
        """
        key = (sampling.seed, draws)
        if key not in self._drawn:
            samples = self._simulate(sampling.generator(), draws)
            if draws > DRAWS or len(self._drawn) > len(LOOKS):
                return samples
            self._drawn[key] = list(samples)
        return self._drawn[key]

    def _null_statistics(
        self, sampling: Sampling, statistic: Callable[[TailDays], Floats], draws: int
    ) -> Floats:
        """Return the statistic of correct models, with more draws for any that fail.

        With even one of 999 draws short, red would be out of reach. No more are added
        once there are twice as many as `draws`.
        """
        null = np.concatenate([*map(statistic, self._samples(sampling, draws))])
        while len(null) < 2 * draws:
            missing = draws - int(present(null).sum())
            if not missing:
                break
            seed = int(sampling.generator().integers(2**62))
            more = self._simulate(np.random.default_rng([seed, len(null)]), missing)
            null = np.concatenate([null, *map(statistic, more)])
        return null

    def p_value(
        self, sampling: Sampling, statistic: Callable[[TailDays], Floats]
    ) -> PValue | None:
        """Return the Monte Carlo p-value of a statistic of the exceptions.

        The statistic must be large under the alternative, and NaN where it is
        undefined. The result is None if the caller asked for no draws.
        """
        draws = draws_of(sampling)
        if not draws:
            return None
        observed = statistic(self.exceptions)[0]

        def p_value(count: int) -> PValue:
            null = self._null_statistics(sampling, statistic, count)
            found = sampling.rank(
                observed, null, "monte_carlo", reference_law=str(self.reference)
            )
            return replace(found, details=found.details | {"draws": count})

        return sampling.in_stages(p_value, draws)


def forecasts_of(
    series: Series, level: float, *, var: bool, volatility: bool = False
) -> Forecasts:
    """Return the P&L and the ES at `level`, with VaR and volatility if asked for."""

    def gather() -> Forecasts:
        columns = {"y": series.need_pnl(), "e": -series.need_es(level)}
        if var:
            columns["v"] = -series.need_var(level)
        if volatility:
            sigma = need(series.volatility, "the volatility")
            columns["sigma"] = np.where(sigma > 0, sigma, np.nan)
        used = present(*columns.values())
        unit = unit_of(columns["y"][used])
        scaled = {name: values[used] / unit for name, values in columns.items()}
        return Forecasts(
            y=scaled["y"],
            v=scaled.get("v", np.empty(0)),
            e=scaled["e"],
            sigma=scaled.get("sigma", np.empty(0)),
            tau=1 - level,
            unit=unit,
            reference=Reference.of(series),
        )

    return series.remember(f"forecasts {var} {volatility}", level, gather)


def unit_of(pnl: Floats) -> float:
    """Return the P&L's standard deviation, or raise `NotApplicable`.

    Dividing every amount by it frees the tests of units.
    """
    if len(pnl) < MIN_DAYS:
        raise NotApplicable(f"needs {MIN_DAYS} days that have all its inputs", len(pnl))
    if not varies(pnl):
        raise NotApplicable("the P&L is the same on every day", len(pnl))
    return float(pnl.std(ddof=1))


def size_warning(oversized: bool) -> dict[str, str]:
    """Return the `details` that warn of an oversized test, or none.

    A test is `oversized` where it was measured to reject too many correct models.
    """
    if not oversized:
        return {}
    text = (
        "This p-value is oversized here: "
        "in simulations it rejected over 8% of correct models at 5%."
    )
    return {"warning": text}


def varies(values: Floats) -> bool:
    """Return whether the values differ by more than rounding."""
    return bool(np.ptp(values) > 1e-9 * np.abs(values).max())


@dataclass(frozen=True)
class Regressor:
    """A regressor in the form that the solvers take: low + span · s, s in [0, 1].

    A constant has s = 0 and a span of 0.
    """

    s: Floats
    low: float
    span: float

    @classmethod
    def of(cls, values: Floats) -> "Regressor":
        """Return the regressor that has these values."""
        low = float(values.min())
        if not varies(values):
            return cls(np.zeros(len(values)), low, 0.0)
        span = float(np.ptp(values))
        return cls((values - low) / span, low, span)

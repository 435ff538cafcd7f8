"""A portfolio's returns and forecasts, on the days that have them all, and free of units."""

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
    return default if sampling.draws is None else sampling.draws


@dataclass(frozen=True)
class Forecasts:
    """The days that have every input, divided by `unit`. `v` and `sigma` are empty unless asked for."""

    y: Floats
    v: Floats
    e: Floats
    sigma: Floats
    tau: float
    unit: float
    reference: Reference

    @property
    def n(self) -> int:
        return len(self.y)

    def null_returns(self, rng: np.random.Generator, draws: int) -> Iterator[Floats]:
        law = self.reference
        if len(self.v):
            return law.returns(
                rng,
                draws,
                [law.quantile(self.tau), law.shortfall(self.tau)],
                np.stack([self.v, self.e]),
            )
        return law.returns(rng, draws, [law.shortfall(self.tau)], self.e[None])

    @cached_property
    def exceptions(self) -> TailDays:
        """The data's own, as a batch of one."""
        day = np.flatnonzero(self.y < self.v)
        return TailDays(1, np.zeros_like(day), day, self.y[day])

    @cached_property
    def _drawn(self) -> dict[tuple[int, int], list[TailDays]]:
        return {}

    def _samples(self, sampling: Sampling, draws: int) -> Iterable[TailDays]:
        """The tests of a suite share them. More than the usual number are not kept."""
        if (key := (sampling.seed, draws)) not in self._drawn:
            samples = self.reference.tail_days(
                sampling.generator(), draws, self.tau, self.v, self.e
            )
            if draws > DRAWS or len(self._drawn) > len(LOOKS):
                return samples
            self._drawn[key] = list(samples)
        return self._drawn[key]

    def p_value(
        self, sampling: Sampling, statistic: Callable[[TailDays], Floats]
    ) -> PValue | None:
        """For a statistic of the exceptions that is large under the alternative, and NaN where undefined."""
        if not (draws := draws_of(sampling)):
            return None
        observed = statistic(self.exceptions)[0]

        def p_value(count: int) -> PValue:
            null = np.concatenate([*map(statistic, self._samples(sampling, count))])
            # With even one of 999 draws short, red is out of reach.
            while (missing := count - int(present(null).sum())) and len(
                null
            ) < 2 * count:
                rng = np.random.default_rng(
                    [int(sampling.generator().integers(2**62)), len(null)]
                )
                more = self.reference.tail_days(rng, missing, self.tau, self.v, self.e)
                null = np.concatenate([null, *map(statistic, more)])
            found = sampling.rank(
                observed, null, "monte_carlo", reference_law=str(self.reference)
            )
            return replace(found, details=found.details | {"draws": count})

        return sampling.in_stages(p_value, draws)


def forecasts_of(
    series: Series, level: float, *, var: bool, volatility: bool = False
) -> Forecasts:
    def gather() -> Forecasts:
        columns = {"y": series.need_pnl(), "e": -series.need_es(level)}
        if var:
            columns["v"] = -series.need_var(level)
        if volatility:
            sigma = need(series.volatility, "the volatility")
            columns["sigma"] = np.where(sigma > 0, sigma, np.nan)
        used = present(*columns.values())
        unit = unit_of(columns["y"][used])
        empty = {"v": np.empty(0), "sigma": np.empty(0)}
        return Forecasts(
            **empty | {name: values[used] / unit for name, values in columns.items()},
            tau=1 - level,
            unit=unit,
            reference=Reference.of(series),
        )

    return series.remember(f"forecasts {var} {volatility}", level, gather)


def unit_of(pnl: Floats) -> float:
    """The P&L's standard deviation. Dividing every amount by it frees the tests of units."""
    if len(pnl) < MIN_DAYS:
        raise NotApplicable(f"needs {MIN_DAYS} days that have all its inputs", len(pnl))
    if not varies(pnl):
        raise NotApplicable("the P&L is the same on every day", len(pnl))
    return float(pnl.std(ddof=1))


def size_warning(oversized: bool) -> dict[str, str]:
    """For the `details` of a test that was measured to reject too many correct models."""
    text = "This p-value is oversized here: in simulations it rejected over 8% of correct models at 5%."
    return {"warning": text} if oversized else {}


def varies(values: Floats) -> bool:
    return bool(np.ptp(values) > 1e-9 * np.abs(values).max())


@dataclass(frozen=True)
class Regressor:
    """values = low + span · s with s in [0, 1], the form that the solvers take. A constant has s = 0."""

    s: Floats
    low: float
    span: float

    @classmethod
    def of(cls, values: Floats) -> "Regressor":
        low, span = float(values.min()), float(np.ptp(values))
        return (
            cls((values - low) / span, low, span)
            if varies(values)
            else cls(np.zeros(len(values)), low, 0.0)
        )

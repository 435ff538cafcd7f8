"""The fit of the outlook's coefficients, and the cases that it is fitted to."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from scipy import optimize

from backtests import Series
from backtests.forecasting import (
    CURVE,
    FADING,
    HORIZON,
    LEVEL,
    WINDOW,
    Curve,
    Fading,
    Signals,
    read_signals,
)
from backtests.series import Flags, Floats, Ints
from backtests.simulate.forecasters import Desks
from backtests.simulate.real_desks import CORRECT, Design, Rng
from benchmarks.studies import prices
from benchmarks.studies.tables import Table

FITTED_MARKET = "share books"
FITTED_BEFORE = np.datetime64("2007-01-01")
HISTORICAL = ("historical, 250", "historical, 500")
QUARTER = 60  # the longest horizon that is measured
STEP = 10  # days between two cases of one desk
SIMULATED_DAYS = 750

# The fit is penalised if the mean of a correct design leaves this range, or if that of
# a VaR which is 30% too low strays from its true count under t5 shocks.
CORRECT_RANGE = (0.16, 0.265)
CORRECT_PENALTY = 30.0
TOO_LOW_COUNT = 0.65
TOO_LOW_PENALTY = 2.0


@dataclass(frozen=True)
class Cases:
    """Days that have a full window behind them and a quarter ahead."""

    signals: Signals
    # The exceptions in the next 1, 2, ..., 60 days, of shape (cases, 60).
    to_come: Ints

    @classmethod
    def of_desk(cls, desk: Series, is_wanted: Flags | None = None) -> Self:
        """Return every tenth day of a desk, or those of them that are wanted."""
        pnl = desk.need_pnl()
        var = desk.need_var(LEVEL)
        days = np.arange(WINDOW - 1, len(desk) - QUARTER, STEP)
        if is_wanted is not None:
            days = days[is_wanted[days]]
        so_far = np.cumsum(-pnl > var)
        later_days = days[:, None] + np.arange(1, QUARTER + 1)
        signals = Signals(*(values[days] for values in read_signals(pnl, var)))
        return cls(signals, so_far[later_days] - so_far[days, None])

    @classmethod
    def joined(cls, parts: Iterable[Self]) -> Self:
        """Return the cases of all the parts."""
        listed = list(parts)
        signals = np.concatenate([part.signals for part in listed], axis=1)
        return cls(Signals(*signals), np.concatenate([part.to_come for part in listed]))

    def came(self, days: int = HORIZON) -> Ints:
        """Return the exceptions in the `days` after each case."""
        return self.to_come[:, days - 1]

    def chances(self, days: int, curve: Curve, fading: Fading) -> Floats:
        """Return each case's chances of 0 to `days` exceptions."""
        lasting = fading.lasting(self.signals)
        return fading.chances(curve.expected(self.signals), lasting, days)


def with_var_times(factor: float, design: Design) -> Design:
    """Return the design with each VaR multiplied by `factor`."""
    return lambda rng, desks, days: _scaled(design(rng, desks, days), factor)


def _scaled(desks: Desks, factor: float) -> Desks:
    """Return the desks with each VaR multiplied by `factor`."""
    var = {level: factor * values for level, values in desks.var.items()}
    return replace(desks, var=var)


def simulated_cases(design: Design, samples: int, rng: Rng) -> Cases:
    """Return the cases of `samples` desks of a design."""
    desks = design(rng, samples, SIMULATED_DAYS)
    return Cases.joined(Cases.of_desk(desks.series(desk)) for desk in range(samples))


def _fitted_cases() -> Cases:
    """Return the real cases that the fit may see, whose quarters end before 2007."""
    parts = []
    for model in HISTORICAL:
        for dates, desk in prices.forecast_desks(FITTED_MARKET, model):
            last_day = np.searchsorted(dates, FITTED_BEFORE) - QUARTER
            parts.append(Cases.of_desk(desk, np.arange(len(desk)) < last_day))
    return Cases.joined(parts)


def _fit_curve(real: Cases, correct: Sequence[Cases], too_low: Cases) -> Curve:
    """Return the curve with the best penalised Poisson likelihood on real cases."""

    def loss(values: Floats) -> float:
        curve = Curve(*values)
        expected = curve.expected(real.signals)
        misfit = np.mean(expected - real.came() * np.log(expected))
        means = np.array([curve.expected(cases.signals).mean() for cases in correct])
        outside = means - np.clip(means, *CORRECT_RANGE)
        stray = curve.expected(too_low.signals).mean() - TOO_LOW_COUNT
        penalty = CORRECT_PENALTY * np.sum(outside**2) + TOO_LOW_PENALTY * stray**2
        return float(misfit + penalty)

    start = Curve(floor=0.1, scale=0.5, intercept=-2, size=0, rate=0, rise=0)
    bounds = [(0.01, 0.2), (0.05, 3), *[(-30, 30)] * 4]
    best = optimize.minimize(loss, start, bounds=bounds, tol=1e-12)
    return Curve(*best.x.tolist())


def _fit_fading(curve: Curve, groups: Sequence[tuple[float, Cases]]) -> Fading:
    """Return the fading with the best weighted likelihood at 5, 20 and 60 days."""

    def loss(values: Floats) -> float:
        total = 0.0
        for weight, cases in groups:
            for days in (5, HORIZON, QUARTER):
                chances = cases.chances(days, curve, Fading(*values))
                of_outcome = np.take_along_axis(chances, cases.came(days)[:, None], 1)
                total -= weight * np.log(of_outcome).mean()
        return total

    start = Fading(decay=0.97, usual=0.2, memory=0.5, shape=2)
    bounds = [(0.9, 1), (0.1, 0.5), (0, 1), (0.3, 30)]
    return Fading(*optimize.minimize(loss, start, bounds=bounds).x.tolist())


def fit(samples: int, rng: Rng) -> tuple[Curve, Fading]:
    """Return the coefficients, fitted with `samples` desks of each simulated design."""
    real = _fitted_cases()
    correct = {
        name: simulated_cases(design, samples, rng) for name, design in CORRECT.items()
    }
    too_low = simulated_cases(with_var_times(0.7, CORRECT["t5"]), samples, rng)
    curve = _fit_curve(real, list(correct.values()), too_low)
    groups = [(0.6, real), (0.3, correct["t5"]), (0.1, too_low)]
    return curve, _fit_fading(curve, groups)


def _beside(fitted: Curve | Fading, in_use: Curve | Fading) -> Table:
    """Return a table of fitted coefficients, and of those in use."""
    return Table(
        f"Coefficients of `{type(in_use).__name__}`",
        in_use._fields,
        {
            "fitted": [f"{value:.3f}" for value in fitted],
            "in use": [f"{value:.3f}" for value in in_use],
        },
    )


def study(samples: int, rng: Rng) -> Iterator[Table]:
    """Yield the fitted coefficients beside those in use."""
    curve, fading = fit(samples, rng)
    yield _beside(curve, CURVE)
    yield _beside(fading, FADING)

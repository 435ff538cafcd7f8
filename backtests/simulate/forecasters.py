"""Banks' models: each turns losses into the forecasts that a bank would send."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from backtests.series import Floats, Series
from backtests.simulate.processes import Paths
from backtests.simulate.shocks import Normal, Shocks

LEVELS = (0.95, 0.975, 0.99)
ES_LEVEL = 0.975


@dataclass(frozen=True)
class Desks:
    pnl: Floats
    var: dict[float, Floats]
    es: Floats  # at ES_LEVEL
    pit: Floats
    volatility: Floats

    def __len__(self) -> int:
        return len(self.pnl)

    def series(self, desk: int) -> Series:
        var = {level: values[desk] for level, values in self.var.items()}
        return Series(
            self.pnl[desk],
            var,
            {ES_LEVEL: self.es[desk]},
            self.pit[desk],
            self.volatility[desk],
        )


def parametric(
    paths: Paths,
    days: int,
    shocks: Shocks,
    scale: float = 1.0,
    levels: Sequence[float] = LEVELS,
) -> Desks:
    """The last `days`, forecast with the paths' mean, `scale` times their volatility, and these shocks."""
    losses, mean, sigma = (
        paths.losses[:, -days:],
        paths.mean[:, -days:],
        scale * paths.sigma[:, -days:],
    )
    var = {level: mean + sigma * shocks.quantile(level) for level in levels}
    return Desks(
        -losses,
        var,
        mean + sigma * shocks.shortfall(ES_LEVEL),
        shocks.cdf((losses - mean) / sigma),
        sigma,
    )


def rolling_normal(
    losses: Floats, days: int, window: int = 250, levels: Sequence[float] = LEVELS
) -> Desks:
    """Normal forecasts from the mean and standard deviation of the previous `window` days."""

    def rolling_mean(values: Floats) -> Floats:
        sums = np.cumsum(
            np.pad(values[:, -days - window : -1], ((0, 0), (1, 0))), axis=1
        )
        return np.asarray((sums[:, window:] - sums[:, :-window]) / window)

    mean = rolling_mean(losses)
    sigma = np.sqrt((rolling_mean(losses**2) - mean**2) * window / (window - 1))
    return parametric(
        Paths(losses[:, -days:], mean, sigma), days, Normal(), levels=levels
    )


def riskmetrics(
    losses: Floats, days: int, decay: float = 0.94, levels: Sequence[float] = LEVELS
) -> Desks:
    """Normal forecasts from an exponential average of squared losses, begun on the days before the last."""
    variance = np.empty_like(losses)
    variance[:, 0] = np.mean(losses[:, :-days] ** 2, axis=1)
    for day in range(1, losses.shape[1]):
        variance[:, day] = (
            decay * variance[:, day - 1] + (1 - decay) * losses[:, day - 1] ** 2
        )
    return parametric(
        Paths(losses, np.zeros_like(losses), np.sqrt(variance)),
        days,
        Normal(),
        levels=levels,
    )


def historical(
    losses: Floats,
    days: int,
    scenarios: int = 250,
    levels: Sequence[float] = LEVELS,
    hazen: bool = False,
) -> Desks:
    """Historical simulation: interpolated quantiles, the mean of the tail, and PITs on a 1/scenarios grid.

    Quantiles are those of numpy, R and Excel, or with `hazen` those of MATLAB, which reach further out.
    """
    realised = losses[:, -days:]
    var = {level: np.empty_like(realised) for level in levels}
    es, pit, volatility = (np.empty_like(realised) for _ in range(3))
    for desk, history in enumerate(losses[:, -days - scenarios : -1]):
        ranked = np.sort(sliding_window_view(history, scenarios), axis=1)
        for level, values in var.items():
            below, share = divmod(level * scenarios - (0.5 if hazen else level), 1)
            values[desk] = (1 - share) * ranked[:, int(below)] + share * ranked[
                :, int(below) + 1
            ]
        es[desk] = ranked[:, int(ES_LEVEL * (scenarios - 1)) + 1 :].mean(axis=1)
        pit[desk] = (ranked <= realised[desk, :, None]).mean(axis=1)
        volatility[desk] = ranked.std(axis=1, ddof=1)
    return Desks(-realised, var, es, pit, volatility)

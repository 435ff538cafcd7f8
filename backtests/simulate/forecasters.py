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
    """The P&L and forecasts of many desks, each array of shape (desks, days)."""

    pnl: Floats
    var: dict[float, Floats]
    es: Floats  # at ES_LEVEL
    pit: Floats
    volatility: Floats

    def __len__(self) -> int:
        return len(self.pnl)

    def series(self, desk: int) -> Series:
        """Return the desk with this index as a `Series`."""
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
    """Return forecasts of the last `days` from the paths' own mean and volatility.

    The model multiplies the volatility by `scale`, and assumes these `shocks`.
    """
    losses = paths.losses[:, -days:]
    mean = paths.mean[:, -days:]
    sigma = scale * paths.sigma[:, -days:]
    return Desks(
        pnl=-losses,
        var={level: mean + sigma * shocks.quantile(level) for level in levels},
        es=mean + sigma * shocks.shortfall(ES_LEVEL),
        pit=shocks.cdf((losses - mean) / sigma),
        volatility=sigma,
    )


def rolling_normal(
    losses: Floats, days: int, window: int = 250, levels: Sequence[float] = LEVELS
) -> Desks:
    """Return normal forecasts of the last `days`, from a rolling window.

    Each has the mean and standard deviation of the `window` days before it.
    """

    def rolling_mean(values: Floats) -> Floats:
        history = values[:, -days - window : -1]
        sums = np.cumsum(np.pad(history, ((0, 0), (1, 0))), axis=1)
        return np.asarray((sums[:, window:] - sums[:, :-window]) / window)

    mean = rolling_mean(losses)
    sigma = np.sqrt((rolling_mean(losses**2) - mean**2) * window / (window - 1))
    paths = Paths(losses[:, -days:], mean, sigma)
    return parametric(paths, days, Normal(), levels=levels)


def riskmetrics(
    losses: Floats, days: int, decay: float = 0.94, levels: Sequence[float] = LEVELS
) -> Desks:
    """Return normal forecasts of the last `days`, as RiskMetrics makes them.

    The variance is an exponential average of squared losses. It starts at their mean
    over the days that are not forecast.
    """
    sigma = _averaged_volatility(losses, days, decay)
    paths = Paths(losses, np.zeros_like(losses), sigma)
    return parametric(paths, days, Normal(), levels=levels)


def _averaged_volatility(losses: Floats, days: int, decay: float) -> Floats:
    """Return each day's volatility, from an exponential average of earlier squares."""
    variance = np.empty_like(losses)
    variance[:, 0] = np.mean(losses[:, :-days] ** 2, axis=1)
    for day in range(1, losses.shape[1]):
        variance[:, day] = (
            decay * variance[:, day - 1] + (1 - decay) * losses[:, day - 1] ** 2
        )
    return np.sqrt(variance)


def historical(
    losses: Floats,
    days: int,
    scenarios: int = 250,
    levels: Sequence[float] = LEVELS,
    hazen: bool = False,
) -> Desks:
    """Return forecasts of the last `days` by historical simulation.

    VaR is an interpolated quantile of the previous `scenarios` losses, ES is the mean
    of their tail, and PITs lie on a grid of 1 / scenarios. Quantiles are those of
    numpy, R and Excel, or with `hazen` those of MATLAB, which reach further out.
    """
    realised = losses[:, -days:]
    var = {level: np.empty_like(realised) for level in levels}
    es = np.empty_like(realised)
    pit = np.empty_like(realised)
    volatility = np.empty_like(realised)
    tail_start = int(ES_LEVEL * (scenarios - 1)) + 1
    for desk, history in enumerate(losses[:, -days - scenarios : -1]):
        # The shape is (days, scenarios).
        ranked = np.sort(sliding_window_view(history, scenarios), axis=1)
        for level, values in var.items():
            if hazen:
                position = level * scenarios - 0.5
            else:
                position = level * scenarios - level
            rank, share = divmod(position, 1)
            below = ranked[:, int(rank)]
            above = ranked[:, int(rank) + 1]
            values[desk] = (1 - share) * below + share * above
        es[desk] = ranked[:, tail_start:].mean(axis=1)
        pit[desk] = (ranked <= realised[desk, :, None]).mean(axis=1)
        volatility[desk] = ranked.std(axis=1, ddof=1)
    return Desks(-realised, var, es, pit, volatility)


def filtered_historical(
    losses: Floats, days: int, scenarios: int = 500, decay: float = 0.94
) -> Desks:
    """Return forecasts of the last `days` by filtered historical simulation.

    Each scenario is divided by the volatility of its own day and multiplied by today's.
    The volatility is that of `riskmetrics`.
    """
    sigma = _averaged_volatility(losses, days, decay)
    shocks = historical(losses / sigma, days, scenarios)
    today = sigma[:, -days:]
    return Desks(
        pnl=-losses[:, -days:],
        var={level: today * values for level, values in shocks.var.items()},
        es=today * shocks.es,
        pit=shocks.pit,
        volatility=today * shocks.volatility,
    )

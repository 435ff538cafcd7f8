"""The test bed: GARCH losses, and banks whose models are correct, prudent, or flawed in one known way."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from backtests.simulate.forecasters import Desks, historical, parametric, riskmetrics
from backtests.simulate.processes import BURN_IN, Garch, Paths
from backtests.simulate.shocks import Normal, ScaledT, Shocks

T5 = ScaledT(5)
HISTORY = 250  # days before the first forecast


def _on_grid(desks: Desks, scenarios: int = 250) -> Desks:
    """The rank of a loss among scenarios drawn from its true law is uniform on 0, ..., scenarios."""
    return replace(
        desks,
        pit=np.minimum(np.floor(desks.pit * (scenarios + 1)), scenarios) / scenarios,
    )


def _low_es(desks: Desks) -> Desks:
    # With thin tails, 80% of ES would fall below the VaR of its own level, which no bank could file.
    return replace(desks, es=np.maximum(0.8 * desks.es, 1.01 * desks.var[0.975]))


MODELS: dict[str, Callable[[Paths, int, Shocks], Desks]] = {
    "correct": parametric,
    "correct-grid": lambda paths, days, shocks: _on_grid(
        parametric(paths, days, shocks)
    ),
    "conservative": lambda paths, days, shocks: parametric(paths, days, shocks, 1.3),
    "normal-tails": lambda paths, days, _: parametric(paths, days, Normal()),
    "low-volatility": lambda paths, days, shocks: parametric(paths, days, shocks, 0.8),
    "historical": lambda paths, days, _: historical(paths.losses, days),
    "riskmetrics": lambda paths, days, _: riskmetrics(paths.losses, days),
    "low-es": lambda paths, days, shocks: _low_es(parametric(paths, days, shocks)),
}
FLAWS = ("normal-tails", "low-volatility", "historical", "riskmetrics", "low-es")


def simulate_desks(
    model: str, desks: int, days: int, rng: np.random.Generator, shocks: Shocks = T5
) -> Desks:
    paths = Garch().paths(shocks.draw(rng, (desks, BURN_IN + HISTORY + days)))
    return MODELS[model](paths, days, shocks)

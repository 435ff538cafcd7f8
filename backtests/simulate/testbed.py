"""The test bed: GARCH losses, and the models that banks forecast them with.

Each model is correct, prudent, or flawed in one known way.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from backtests.simulate.forecasters import Desks, historical, parametric, riskmetrics
from backtests.simulate.processes import BURN_IN, Garch, Paths
from backtests.simulate.shocks import Normal, ScaledT, Shocks

T5 = ScaledT(5)
HISTORY = 250  # days before the first forecast


def _on_grid(desks: Desks, scenarios: int = 250) -> Desks:
    """Return the desks with each PIT turned into a rank among scenarios.

    The rank of a loss among scenarios drawn from its true distribution is uniform on
    0, ..., scenarios.
    """
    ranks = np.minimum(np.floor(desks.pit * (scenarios + 1)), scenarios)
    return replace(desks, pit=ranks / scenarios)


def _low_es(desks: Desks) -> Desks:
    """Return the desks with ES cut to 80%, but kept above the VaR of its level.

    With thin tails, 80% of ES would fall below that VaR, which no bank could file.
    """
    return replace(desks, es=np.maximum(0.8 * desks.es, 1.01 * desks.var[0.975]))


MODELS: dict[str, Callable[[Paths, int, Shocks], Desks]] = {
    "correct": parametric,
    "correct-grid": lambda paths, days, shocks: _on_grid(
        parametric(paths, days, shocks)
    ),
    "conservative": lambda paths, days, shocks: parametric(
        paths, days, shocks, scale=1.3
    ),
    "normal-tails": lambda paths, days, _: parametric(paths, days, Normal()),
    "low-volatility": lambda paths, days, shocks: parametric(
        paths, days, shocks, scale=0.8
    ),
    "historical": lambda paths, days, _: historical(paths.losses, days),
    "riskmetrics": lambda paths, days, _: riskmetrics(paths.losses, days),
    "low-es": lambda paths, days, shocks: _low_es(parametric(paths, days, shocks)),
}
FLAWS = ("normal-tails", "low-volatility", "historical", "riskmetrics", "low-es")


def simulate_desks(
    model: str, desks: int, days: int, rng: np.random.Generator, shocks: Shocks = T5
) -> Desks:
    """Return desks with GARCH losses, forecast by the named one of `MODELS`."""
    paths = Garch().paths(shocks.draw(rng, (desks, BURN_IN + HISTORY + days)))
    return MODELS[model](paths, days, shocks)

"""Simulated desks that look like a bank's.

They have odd tails, days with no position, atoms, rounding and coarse PITs. `CORRECT`
and `FLAWED` hold the designs, and `FEEDS` the sets of inputs that a bank might send.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache, partial

import numpy as np

from backtests.series import Floats, Series
from backtests.simulate.forecasters import ES_LEVEL, Desks, parametric
from backtests.simulate.processes import BURN_IN, Garch, Paths
from backtests.simulate.shocks import Normal, ScaledT, Shocks, SkewedT
from backtests.simulate.testbed import T5

Rng = np.random.Generator
Design = Callable[[Rng, int, int], Desks]  # takes the number of desks, and of days
SIZE = 400_000  # of the sample behind an `Empirical` distribution


@dataclass(frozen=True)
class Empirical:
    """Shocks that follow the distribution of a large sample.

    A PIT at an atom is its upper end, as a bank's system would give it.
    """

    ordered: Floats

    def draw(self, rng: Rng, shape: tuple[int, ...]) -> Floats:
        return np.asarray(rng.choice(self.ordered, shape))

    def cdf(self, x: Floats) -> Floats:
        return np.asarray(
            self.ordered.searchsorted(x + 1e-12, "right") / len(self.ordered)
        )

    def quantile(self, level: float) -> float:
        return float(self.ordered[int(level * len(self.ordered))])

    def shortfall(self, level: float) -> float:
        return float(self.ordered[int(level * len(self.ordered)) :].mean())


@cache
def _distribution(name: str) -> Empirical:
    """Return the distribution of losses that has this name."""
    rng = np.random.default_rng(0)
    z = rng.standard_normal(SIZE)
    t = T5.draw(rng, (SIZE,))
    u = rng.random(SIZE)
    losses = {
        "short gamma": 0.7 * z + 0.5 * (z**2 - 1),
        "short puts": 0.3 * z + 5 * np.maximum(t - 1.5, 0) - 0.2,
        "jumps": z + (u < 0.01) * rng.normal(4, 1.5, SIZE),
        "default": t + (u < 0.001) * 30,
        "default on a normal body": z + (u < 0.001) * 30,
        "mostly zero": np.where(u < 0.9, 0, t),
        "capped": np.minimum(t, T5.quantile(0.98)),
    }
    return Empirical(np.sort(losses[name]))


def _plain(
    rng: Rng, desks: int, days: int, shocks: Shocks = T5, scale: float = 1.0
) -> Desks:
    """Return desks whose losses are `shocks` times a GARCH volatility.

    The volatility follows separate draws, so it does not react to these losses. The
    forecasts are `scale` times the true ones.
    """
    sigma = Garch().paths(T5.draw(rng, (desks, BURN_IN + days))).sigma
    losses = sigma * shocks.draw(rng, sigma.shape)
    return parametric(Paths(losses, 0 * sigma, sigma), days, shocks, scale)


def _with_distribution(name: str) -> Design:
    """Return the design of correct desks whose shocks have the named distribution."""
    return lambda rng, desks, days: _plain(rng, desks, days, _distribution(name))


def _with_amounts(desks: Desks, change: Callable[[Floats], Floats]) -> Desks:
    """Return the desks with `change` applied to everything but their PITs."""
    return Desks(
        pnl=change(desks.pnl),
        var={level: change(values) for level, values in desks.var.items()},
        es=change(desks.es),
        pit=desks.pit,
        volatility=change(desks.volatility),
    )


def _changing_size(rng: Rng, desks: int, days: int) -> Desks:
    """Return desks whose position grows or shrinks by about 10% a day."""
    size = np.exp(np.cumsum(rng.normal(0, 0.1, (desks, days)), axis=1))
    return _with_amounts(_plain(rng, desks, days), lambda values: size * values)


def _flat(rng: Rng, desks: int, days: int, *, week: bool) -> Desks:
    """Return desks with no position for one week, or else on a fifth of their days."""
    # Both designs make this draw. Moving it would change the desks of every seed.
    start = rng.integers(days - 5, size=(desks, 1))
    if week:
        is_flat = np.abs(np.arange(days) - start - 2) <= 2
        flat_pit = 1.0
    else:
        is_flat = rng.random((desks, days)) < 0.2
        flat_pit = 0.5
    plain = _plain(rng, desks, days)
    flat = _with_amounts(plain, lambda values: np.where(is_flat, 0, values))
    return replace(flat, pit=np.where(is_flat, flat_pit, flat.pit))


def _rounded(rng: Rng, desks: int, days: int) -> Desks:
    """Return desks whose amounts are rounded to a fifth of their median VaR at 99%."""
    plain = _plain(rng, desks, days)
    unit = np.median(plain.var[0.99], axis=1, keepdims=True) / 5
    return _with_amounts(plain, lambda values: 1000 * np.rint(values / unit))


def _interpolated(rng: Rng, desks: int, days: int) -> Desks:
    """Return desks whose forecasts are a spreadsheet's quantiles and ranks.

    Each day has 250 fresh scenarios from the true distribution, and so 249 steps
    between them.
    """
    simulated = _plain(rng, desks, days)
    every_day = np.arange(days)
    for desk, sigma in enumerate(simulated.volatility):
        scenarios = sigma[:, None] * np.sort(T5.draw(rng, (days, 250)), axis=1)
        for level, values in simulated.var.items():
            below, share = divmod(249 * level, 1)
            neighbours = scenarios[:, int(below) : int(below) + 2]
            values[desk] = neighbours @ [1 - share, share]
        simulated.es[desk] = scenarios[:, int(ES_LEVEL * 249) + 1 :].mean(axis=1)

        loss = -simulated.pnl[desk]
        rank = np.clip((scenarios < loss[:, None]).sum(axis=1), 1, 249)
        low = scenarios[every_day, rank - 1]
        high = scenarios[every_day, rank]
        pit = (rank - 1 + (loss - low) / (high - low)) / 249
        simulated.pit[desk] = np.clip(pit, 0, 1).round(3)
    return simulated


def _with_losses(
    rng: Rng, desks: int, days: int, *, multiple: float, share: float | None
) -> Desks:
    """Return desks with losses of `multiple` times VaR that their model cannot see.

    The losses fall on a `share` of the days or, if that is None, on just one.
    """
    plain = _plain(rng, desks, days)
    if share:
        is_hit = rng.random((desks, days)) < share
    else:
        is_hit = np.arange(days) == rng.integers(days, size=(desks, 1))
    pnl = np.where(is_hit, -multiple * plain.var[0.99], plain.pnl)
    return replace(plain, pnl=pnl, pit=T5.cdf(-pnl / plain.volatility))


def _chasing(rng: Rng, desks: int, days: int) -> Desks:
    """Return desks of constant risk whose model follows a short average of losses."""
    losses = rng.standard_normal((desks, days))
    variance = np.ones((desks, days))
    for day in range(1, days):
        variance[:, day] = 0.8 * variance[:, day - 1] + 0.2 * losses[:, day - 1] ** 2
    return parametric(Paths(losses, 0 * losses, np.sqrt(variance)), days, Normal())


def _var_at(series: Series, *levels: float) -> dict[float, Floats]:
    """Return the series' VaR at these levels alone."""
    return {level: series.var[level] for level in levels}


CORRECT: dict[str, Design] = {
    "t5": _plain,
    "normal": partial(_plain, shocks=Normal()),
    "t2.5": partial(_plain, shocks=ScaledT(2.5)),
    "skewed": partial(_plain, shocks=SkewedT(5, 1.3)),
    "short gamma": _with_distribution("short gamma"),
    "short puts": _with_distribution("short puts"),
    "jumps": _with_distribution("jumps"),
    "default": _with_distribution("default"),
    "default on a normal body": _with_distribution("default on a normal body"),
    "changing size": _changing_size,
    "a flat week": partial(_flat, week=True),
    "flat on a fifth of days": partial(_flat, week=False),
    "mostly zero": _with_distribution("mostly zero"),
    "rounded": _rounded,
    "capped": _with_distribution("capped"),
    "interpolated": _interpolated,
}
FLAWED: dict[str, Design] = {
    "one loss of 5 times VaR": partial(_with_losses, multiple=5, share=None),
    "a missing factor": partial(_with_losses, multiple=4, share=0.004),
    "volatility 25% too low": partial(_plain, scale=0.75),
    "chasing a short average": _chasing,
}
FEEDS: dict[str, Callable[[Series], Series]] = {
    "full": lambda desk: Series(
        desk.pnl, _var_at(desk, 0.975, 0.99), desk.es, desk.pit
    ),
    "99 + ES": lambda desk: Series(desk.pnl, _var_at(desk, 0.99), desk.es),
    "no PITs": lambda desk: Series(desk.pnl, _var_at(desk, 0.975, 0.99), desk.es),
    "99 alone": lambda desk: Series(desk.pnl, _var_at(desk, 0.99)),
}

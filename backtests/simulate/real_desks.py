"""Desks that look like a bank's: odd tails, days with no position, atoms, rounding and coarse PITs."""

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
SIZE = 400_000


@dataclass(frozen=True)
class Empirical:
    """The law of a large sample. A PIT at an atom is its upper end, as a bank's system would give it."""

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
def _law(name: str) -> Empirical:
    rng = np.random.default_rng(0)
    z, t, u = rng.standard_normal(SIZE), T5.draw(rng, (SIZE,)), rng.random(SIZE)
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
    sigma = Garch().paths(T5.draw(rng, (desks, BURN_IN + days))).sigma
    losses = sigma * shocks.draw(rng, sigma.shape)
    return parametric(Paths(losses, 0 * sigma, sigma), days, shocks, scale)


def _of_law(name: str) -> Design:
    return lambda rng, desks, days: _plain(rng, desks, days, _law(name))


def _mapped(desks: Desks, change: Callable[[Floats], Floats]) -> Desks:
    var = {level: change(values) for level, values in desks.var.items()}
    return Desks(
        change(desks.pnl), var, change(desks.es), desks.pit, change(desks.volatility)
    )


def _changing_size(rng: Rng, desks: int, days: int) -> Desks:
    size = np.exp(np.cumsum(rng.normal(0, 0.1, (desks, days)), axis=1))
    return _mapped(_plain(rng, desks, days), lambda values: size * values)


def _flat(rng: Rng, desks: int, days: int, *, week: bool) -> Desks:
    start = rng.integers(days - 5, size=(desks, 1))
    flat = (
        np.abs(np.arange(days) - start - 2) <= 2
        if week
        else rng.random((desks, days)) < 0.2
    )
    made = _mapped(_plain(rng, desks, days), lambda values: np.where(flat, 0, values))
    return replace(made, pit=np.where(flat, 1 if week else 0.5, made.pit))


def _rounded(rng: Rng, desks: int, days: int) -> Desks:
    made = _plain(rng, desks, days)
    unit = np.median(made.var[0.99], axis=1, keepdims=True) / 5
    return _mapped(made, lambda values: 1000 * np.rint(values / unit))


def _interpolated(rng: Rng, desks: int, days: int) -> Desks:
    """A spreadsheet's quantiles and ranks, among 250 fresh scenarios from the true law each day."""
    made = _plain(rng, desks, days)
    for desk, sigma in enumerate(made.volatility):
        scenarios = sigma[:, None] * np.sort(T5.draw(rng, (days, 250)), axis=1)
        for level, values in made.var.items():
            below, share = divmod(249 * level, 1)
            values[desk] = scenarios[:, int(below) : int(below) + 2] @ [
                1 - share,
                share,
            ]
        made.es[desk] = scenarios[:, int(ES_LEVEL * 249) + 1 :].mean(axis=1)
        rank = np.clip((scenarios < -made.pnl[desk, :, None]).sum(axis=1), 1, 249)
        low, high = (
            scenarios[np.arange(days), rank - 1],
            scenarios[np.arange(days), rank],
        )
        made.pit[desk] = np.clip(
            (rank - 1 + (-made.pnl[desk] - low) / (high - low)) / 249, 0, 1
        ).round(3)
    return made


def _with_losses(
    rng: Rng, desks: int, days: int, *, multiple: float, share: float | None
) -> Desks:
    """That the model does not know of: on a share of the days, or on just one."""
    made = _plain(rng, desks, days)
    hit = (
        rng.random((desks, days)) < share
        if share
        else np.arange(days) == rng.integers(days, size=(desks, 1))
    )
    pnl = np.where(hit, -multiple * made.var[0.99], made.pnl)
    return replace(made, pnl=pnl, pit=T5.cdf(-pnl / made.volatility))


def _chasing(rng: Rng, desks: int, days: int) -> Desks:
    losses, variance = rng.standard_normal((desks, days)), np.ones((desks, days))
    for day in range(1, days):
        variance[:, day] = 0.8 * variance[:, day - 1] + 0.2 * losses[:, day - 1] ** 2
    return parametric(Paths(losses, 0 * losses, np.sqrt(variance)), days, Normal())


CORRECT: dict[str, Design] = {
    "t5": _plain,
    "normal": partial(_plain, shocks=Normal()),
    "t2.5": partial(_plain, shocks=ScaledT(2.5)),
    "skewed": partial(_plain, shocks=SkewedT(5, 1.3)),
    **{
        name: _of_law(name)
        for name in (
            "short gamma",
            "short puts",
            "jumps",
            "default",
            "default on a normal body",
        )
    },
    "changing size": _changing_size,
    "a flat week": partial(_flat, week=True),
    "flat on a fifth of days": partial(_flat, week=False),
    "mostly zero": _of_law("mostly zero"),
    "rounded": _rounded,
    "capped": _of_law("capped"),
    "interpolated": _interpolated,
}
FLAWED: dict[str, Design] = {
    "one loss of 5 times VaR": partial(_with_losses, multiple=5, share=None),
    "a missing factor": partial(_with_losses, multiple=4, share=0.004),
    "volatility 25% too low": partial(_plain, scale=0.75),
    "chasing a short average": _chasing,
}
FEEDS: dict[str, Callable[[Series], Series]] = {
    "full": lambda s: Series(
        s.pnl, {level: s.var[level] for level in (0.975, 0.99)}, s.es, s.pit
    ),
    "99 + ES": lambda s: Series(s.pnl, {0.99: s.var[0.99]}, s.es),
    "no PITs": lambda s: Series(
        s.pnl, {level: s.var[level] for level in (0.975, 0.99)}, s.es
    ),
    "99 alone": lambda s: Series(s.pnl, {0.99: s.var[0.99]}),
}

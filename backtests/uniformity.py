"""Tests of the whole law of the PITs."""

from typing import Annotated

import numpy as np
from scipy import special

from backtests.catalogue import Question, method
from backtests.light.grid import THREE_DECIMALS, grid_size, interpolated, settled
from backtests.montecarlo import Sampling
from backtests.parameters import choice
from backtests.result import NotApplicable, Outcome
from backtests.series import Floats, Series, present

TERMS = np.arange(1.0, 201)
# Under the null, n·W² and A² tend to Σ weight · χ²(1).
WEIGHTS = {"cvm": 1 / (np.pi * TERMS) ** 2, "ad": 1 / (TERMS * (TERMS + 1))}
SIXTEENTHS = np.arange(17) / 16
MEANS = {"cvm": 1 / 6, "ad": 1.0}


def _statistic(pits: Floats, kind: str) -> Floats:
    u, n = np.sort(pits, axis=1), pits.shape[1]
    middles = (np.arange(n) + 0.5) / n
    if kind == "ks":
        return np.asarray(np.abs(u - middles).max(axis=1) + 0.5 / n)
    if kind == "cvm":
        return np.asarray(((u - middles) ** 2).sum(axis=1) + 1 / (12 * n))
    return np.asarray(-n - 2 * (np.log(u) @ middles + np.log1p(-u) @ (1 - middles)))


def _limit_tail(value: float, kind: str, n: int) -> float:
    """For the quadratic statistics, by the saddlepoint formula of Lugannani and Rice."""
    if kind == "ks":
        return float(special.kolmogorov(np.sqrt(n) * value))
    weights = WEIGHTS[kind]
    x, low, high = value - (MEANS[kind] - weights.sum()), -1e6, 0.5 / weights[0]
    for _ in range(14):  # each round narrows the root down to one of 16 parts
        grid = low + (high - low) * SIXTEENTHS
        short = np.count_nonzero(
            (1 / (0.5 / weights - grid[1:-1, None])).sum(axis=1) < 2 * x
        )
        low, high = grid[short], grid[short + 1]
    s = (low + high) / 2
    s = s if abs(s) > 1e-3 else 1e-3  # the formula has a removable gap at the mean
    slopes = weights / (1 - 2 * s * weights)
    w = np.sign(s) * np.sqrt(2 * s * slopes.sum() + np.log1p(-2 * s * weights).sum())
    return float(special.ndtr(-w - np.log(s * np.sqrt(2 * slopes @ slopes) / w) / w))


@method(
    "Uniformity test",
    Question.TAIL,
    inputs="PITs",
    hypothesis="PITs are independent and uniform, on their grid if they have one.",
    source="Kolmogorov-Smirnov, Cramér-von Mises, and Anderson and Darling (1954)",
)
def uniformity(
    series: Series,
    sampling: Sampling,
    kind: Annotated[
        str,
        choice("`ad` weights the tails most, and `ks` the middle", "ks", "cvm", "ad"),
    ] = "ad",
) -> Outcome:
    """Compares all the PITs, gains included, with the uniform law."""
    pit = series.need_pit()
    pit = pit[present(pit)]
    if (n := len(pit)) < 5:
        raise NotApplicable("needs 5 PITs", n)
    grid = grid_size(pit)
    if grid == THREE_DECIMALS:
        pit, grid = interpolated(pit), 0
    elif (
        grid or kind == "ad"
    ):  # its logarithms need PITs of exactly 0 and 1 to be moved inside
        pit = (
            settled(pit, grid)
            if grid
            else np.where(pit > 0, settled(pit, 0), 1 - settled(1 - pit, 0))
        )
    (value,) = _statistic(pit[None], kind)

    def null(uniforms: Floats) -> Floats:
        return _statistic(
            (np.floor(uniforms * (grid + 1)) + 0.5) / (grid + 1) if grid else uniforms,
            kind,
        )

    finite = sampling.monte_carlo(value, null, ("uniformity", kind, grid), n)
    return Outcome(
        n, value, finite, _limit_tail(value, kind, n), details={"grid": grid or None}
    )

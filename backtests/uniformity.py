"""Tests of the whole distribution of the PITs."""

from typing import Annotated

import numpy as np
from scipy import special

from backtests.catalogue import Question, method
from backtests.light.grid import THREE_DECIMALS, grid_size, interpolated, settled
from backtests.montecarlo import Sampling
from backtests.parameters import choice
from backtests.result import NotApplicable, Outcome
from backtests.series import Floats, Series, present

# Under the null, the statistics n·W² (cvm) and A² (ad) tend to Σ weight · χ²(1), with a
# weight for each k from 1. The first 200 terms are kept.
TERMS = np.arange(1.0, 201)
WEIGHTS = {"cvm": 1 / (np.pi * TERMS) ** 2, "ad": 1 / (TERMS * (TERMS + 1))}
MEANS = {"cvm": 1 / 6, "ad": 1.0}  # of the whole infinite sums
SIXTEENTHS = np.arange(17) / 16


def _statistic(pits: Floats, kind: str) -> Floats:
    """Return the statistic of each sample in `pits`, which has shape (batch, n).

    With u the sorted PITs, and m = (i − ½) / n for the i-th of them:

        ks   max |u − m| + 1 / (2n)
        cvm  Σ (u − m)² + 1 / (12n)
        ad   −n − 2 Σ (m log u + (1 − m) log(1 − u))
    """
    u = np.sort(pits, axis=1)
    n = pits.shape[1]
    middles = (np.arange(n) + 0.5) / n
    if kind == "ks":
        return np.asarray(np.abs(u - middles).max(axis=1) + 0.5 / n)
    if kind == "cvm":
        return np.asarray(((u - middles) ** 2).sum(axis=1) + 1 / (12 * n))
    return np.asarray(-n - 2 * (np.log(u) @ middles + np.log1p(-u) @ (1 - middles)))


def _saddlepoint(x: float, weights: Floats) -> float:
    """Return the s that solves K'(s) = x, where K(s) = −½ Σ log(1 − 2 s weight)."""
    low = -1e6
    high = 0.5 / weights[0]
    for _ in range(14):  # each round narrows the root down to one of 16 parts
        points = low + (high - low) * SIXTEENTHS
        twice_slopes = (1 / (0.5 / weights - points[1:-1, None])).sum(axis=1)
        below_root = np.count_nonzero(twice_slopes < 2 * x)
        low = points[below_root]
        high = points[below_root + 1]
    return float((low + high) / 2)


def _asymptotic_p_value(value: float, kind: str, n: int) -> float:
    """Return the p-value of a statistic under its limiting distribution.

    The quadratic statistics use a saddlepoint formula of Lugannani and Rice's kind:
    Φ(−w − log(v / w) / w). Here s is the saddlepoint of the cumulant generating
    function K, w = sign(s) √(2 (s K'(s) − K(s))), and v = s √K''(s).
    """
    if kind == "ks":
        return float(special.kolmogorov(np.sqrt(n) * value))
    weights = WEIGHTS[kind]
    mean_of_dropped_terms = MEANS[kind] - weights.sum()
    s = _saddlepoint(value - mean_of_dropped_terms, weights)
    if abs(s) <= 1e-3:
        s = 1e-3  # the formula has a removable gap at the mean
    slopes = weights / (1 - 2 * s * weights)
    w = np.sign(s) * np.sqrt(2 * s * slopes.sum() + np.log1p(-2 * s * weights).sum())
    v = s * np.sqrt(2 * slopes @ slopes)
    return float(special.ndtr(-w - np.log(v / w) / w))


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
    n = len(pit)
    if n < 5:
        raise NotApplicable("needs 5 PITs", n)
    grid = grid_size(pit)
    if grid == THREE_DECIMALS:
        pit = interpolated(pit)
        grid = 0
    elif grid:
        pit = settled(pit, grid)
    elif kind == "ad":
        # Its logarithms need PITs of exactly 0 and 1 to be moved inside.
        pit = np.where(pit > 0, settled(pit, 0), 1 - settled(1 - pit, 0))
    (value,) = _statistic(pit[None], kind)

    def null_statistic(uniforms: Floats) -> Floats:
        if grid:
            uniforms = (np.floor(uniforms * (grid + 1)) + 0.5) / (grid + 1)
        return _statistic(uniforms, kind)

    return Outcome(
        n=n,
        statistic=value,
        finite=sampling.monte_carlo(
            value, null_statistic, ("uniformity", kind, grid), n
        ),
        asymptotic=_asymptotic_p_value(value, kind, n),
        details={"grid": grid or None},
    )

"""Cumulative violations, and the exact law of their sum: a binomial mixture of Irwin-Hall laws."""

from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike

from backtests.laws import binomial_mass
from backtests.series import Floats

SOURCE = "Löser, Wied and Ziggel (2018)"


def violations(pit: Floats, level: float) -> Floats:
    """H of the paper, whose PIT is one minus ours: how far into the tail each day went, from 0 to 1."""
    return np.maximum(pit - level, 0.0) / (1 - level)


def t_score(total: ArrayLike, n: ArrayLike, level: float) -> Floats:
    """U_ES of Du and Escanciano."""
    p = 1 - level
    return np.asarray(
        (total - np.multiply(n, p / 2)) / np.sqrt(np.multiply(n, p * (1 / 3 - p / 4)))
    )


def positive_tails(x: ArrayLike, n: int, level: float) -> tuple[Floats, Floats]:
    """P(0 < sum ≤ x) and P(sum > x) over n days, for x ≥ 0. The rest, levelⁿ, is the atom at 0.

    The paper's alternating sum cancels catastrophically. Here the law of k uniforms comes from
    F_k(y) = w F_{k−1}(y) + (1 − w) F_{k−1}(y − 1) with w = y / k, which only ever averages positive
    numbers. The upper tail obeys the same rule, so both tails keep their relative accuracy.
    """
    below, above = _positive_tails(
        tuple(np.atleast_1d(np.asarray(x, dtype=float)).tolist()), n, level
    ).copy()
    return below, above


@lru_cache(maxsize=4)
def _positive_tails(x: tuple[float, ...], n: int, level: float) -> Floats:
    points = np.array(x)
    y = points[:, None] - np.arange(int(points.max()) + 2)
    tails = np.stack([y >= 0, y < 0]).astype(float)
    mass = binomial_mass(n, 1 - level)
    remaining = np.cumsum(mass[::-1])[::-1]
    total = np.zeros((2, len(points)))
    positive, own, next_down, at_x = (
        np.maximum(y[:, :-1], 0.0),
        tails[..., :-1],
        tails[..., 1:],
        tails[..., 0],
    )
    for k in range(1, n + 1):
        if remaining[k] <= 1e-17 * total[1].min():
            break
        w = np.minimum(positive / k, 1.0)
        own[:] = w * own + (1 - w) * next_down
        total += mass[k] * at_x
    return total


def upper_tail(x: ArrayLike, n: int, level: float) -> Floats:
    """P(sum ≥ x)."""
    return np.where(np.greater(x, 0), positive_tails(x, n, level)[1], 1.0)


@lru_cache(maxsize=1024)
def quantiles(
    probabilities: tuple[float, ...], n: int, level: float
) -> tuple[float, ...]:
    """Of the sum, not conditional on an exception."""
    wanted = 1 - np.array(probabilities)
    low, high = (
        np.zeros(len(wanted)),
        np.full(len(wanted), min(n, n * (1 - level) + 30.0)),
    )
    for _ in range(40):
        middle = (low + high) / 2
        short = positive_tails(middle, n, level)[1] > wanted
        low, high = np.where(short, middle, low), np.where(short, high, middle)
    return tuple(high.tolist())

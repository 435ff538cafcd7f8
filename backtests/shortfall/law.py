"""Cumulative violations, and the exact distribution of their sum.

Under a correct model the number of exceptions is binomial, and the violation of each is
uniform. So the sum is a binomial mixture of Irwin-Hall distributions.
"""

from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike

from backtests.laws import binomial_mass
from backtests.series import Floats

SOURCE = "Löser, Wied and Ziggel (2018)"

_BISECTIONS = 40


def violations(pit: Floats, level: float) -> Floats:
    """Return how far into the tail each day went, from 0 to 1.

    This is H of the paper, whose PIT is one minus ours.
    """
    return np.maximum(pit - level, 0.0) / (1 - level)


def t_score(total: ArrayLike, n: ArrayLike, level: float) -> Floats:
    """Return the sum of n days' violations, standardised as under a correct model.

    This is U_ES of Du and Escanciano (2017). With p = 1 − level, a day's violation has
    the mean p / 2 and the variance p (1/3 − p/4).
    """
    p = 1 - level
    mean = np.multiply(n, p / 2)
    variance = np.multiply(n, p * (1 / 3 - p / 4))
    return np.asarray((total - mean) / np.sqrt(variance))


def positive_tails(x: ArrayLike, n: int, level: float) -> tuple[Floats, Floats]:
    """Return P(0 < sum ≤ x) and P(sum > x) over n days, for each x ≥ 0.

    The rest of the probability, levelⁿ, is the atom at 0.
    """
    points = np.atleast_1d(np.asarray(x, dtype=float))
    # The copy keeps callers from changing the cached array.
    below, above = _positive_tails(tuple(points.tolist()), n, level).copy()
    return below, above


@lru_cache(maxsize=4)
def _positive_tails(x: tuple[float, ...], n: int, level: float) -> Floats:
    """Return the two `positive_tails` as one array, of shape (2, points).

    The paper's alternating sum cancels catastrophically. Here the distribution function
    of the sum of k uniforms comes from

        F_k(y) = w F_{k−1}(y) + (1 − w) F_{k−1}(y − 1),  with w = y / k,

    which only ever averages positive numbers. The upper tail obeys the same rule, so
    both tails keep their relative accuracy.
    """
    points = np.array(x)
    # Each row of y runs x, x − 1, x − 2 and so on, to below 0.
    y = points[:, None] - np.arange(int(points.max()) + 2)
    # These are F_k(y) and 1 − F_k(y), from k = 0. The three views follow each update.
    tails = np.stack([y >= 0, y < 0]).astype(float)
    at_y = tails[..., :-1]
    at_y_minus_1 = tails[..., 1:]
    at_x = tails[..., 0]
    positive_y = np.maximum(y[:, :-1], 0.0)

    mass = binomial_mass(n, 1 - level)
    remaining_mass = np.cumsum(mass[::-1])[::-1]
    total = np.zeros((2, len(points)))
    for k in range(1, n + 1):
        # Stop when more exceptions are too rare to change any upper tail.
        if remaining_mass[k] <= 1e-17 * total[1].min():
            break
        w = np.minimum(positive_y / k, 1.0)
        at_y[:] = w * at_y + (1 - w) * at_y_minus_1
        total += mass[k] * at_x
    return total


def upper_tail(x: ArrayLike, n: int, level: float) -> Floats:
    """Return P(sum ≥ x) over n days, for each x."""
    _, above = positive_tails(x, n, level)
    return np.where(np.greater(x, 0), above, 1.0)


@lru_cache(maxsize=1024)
def quantiles(
    probabilities: tuple[float, ...], n: int, level: float
) -> tuple[float, ...]:
    """Return the quantiles of the sum over n days, found by bisection.

    They are not conditional on there being an exception.
    """
    wanted_tails = 1 - np.array(probabilities)
    low = np.zeros(len(wanted_tails))
    # The search starts from twice the mean plus a wide margin, or from the largest sum.
    high = np.full(len(wanted_tails), min(n, n * (1 - level) + 30.0))
    for _ in range(_BISECTIONS):
        middle = (low + high) / 2
        _, above = positive_tails(middle, n, level)
        too_low = above > wanted_tails
        low = np.where(too_low, middle, low)
        high = np.where(too_low, high, middle)
    return tuple(high.tolist())

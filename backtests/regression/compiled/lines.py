"""Fits of lines that must keep their sign, such as a volatility or an ES.

A regressor s runs over [0, 1], and a line is held as its two ends, low·(1 − s) + high·s. The sign is then
a bound on each parameter. Where s is 0 throughout, `high` plays no part.
"""

import math

from backtests.regression.compiled import compiled
from backtests.series import Floats

Pair = tuple[float, float]
# A symmetric 2×2 matrix in the basis (1 − s, s): its first diagonal, off-diagonal and second diagonal.
Symmetric = tuple[float, float, float]

CONVERGED = 1e-7
MAX_STEPS = 200


@compiled
def in_ends(m0: float, m1: float, m2: float) -> Symmetric:
    """From Σ w, Σ w s and Σ w s²."""
    return m0 - 2 * m1 + m2, m1 - m2, m2


@compiled
def _solve(h: Symmetric, g0: float, g1: float) -> Pair:
    if h[2] == 0:
        return g0 / h[0], 0.0
    determinant = h[0] * h[2] - h[1] ** 2
    return (h[2] * g0 - h[1] * g1) / determinant, (h[0] * g1 - h[1] * g0) / determinant


@compiled
def _step(
    observed: Symmetric,
    expected: Symmetric,
    g0: float,
    g1: float,
    low: float,
    high: float,
    floor: float,
) -> Pair:
    """Newton's step where the curvature allows, else Fisher's, held to a factor of 2 and the floor."""
    h = observed
    if h[0] <= 0.05 * expected[0] or h[0] * h[2] - h[1] ** 2 < 0.01 * (
        expected[0] * expected[2] - expected[1] ** 2
    ):
        h = expected
    d0, d1 = _solve(h, g0, g1)
    if low <= floor and d0 < 0:
        d0, d1 = 0.0, g1 / h[2]
    elif high <= floor and d1 < 0:
        d0, d1 = g0 / h[0], 0.0
    reach = max(1.0, d0 / low, d1 / high, -2 * d0 / low, -2 * d1 / high)
    return max(low + d0 / reach, floor), max(high + d1 / reach, floor)


@compiled
def fit_shortfall(s: Floats, z: Floats, low: float, high: float) -> Pair:
    """The positive line m that minimises Σ z / m + log m, which is (2.18) given the quantile, for m = −ES."""
    for _ in range(MAX_STEPS):
        e0 = e1 = e2 = o0 = o1 = o2 = g0 = g1 = 0.0
        for i in range(len(s)):
            inverse = 1 / (low + (high - low) * s[i])
            ratio, w = z[i] * inverse, inverse * inverse
            bend, pull = w * (2 * ratio - 1), inverse * (ratio - 1)
            e0, e1, e2 = e0 + w, e1 + w * s[i], e2 + w * s[i] * s[i]
            o0, o1, o2 = o0 + bend, o1 + bend * s[i], o2 + bend * s[i] * s[i]
            g0, g1 = g0 + pull, g1 + pull * s[i]
        new_low, new_high = _step(
            in_ends(o0, o1, o2), in_ends(e0, e1, e2), g0 - g1, g1, low, high, 1e-3
        )
        moved = abs(new_low / low - 1) + abs(new_high / high - 1)
        low, high = new_low, new_high
        if not moved > CONVERGED:
            return low, high
    return math.nan, math.nan


@compiled
def fit_location_scale(s: Floats, y: Floats) -> tuple[float, float, float, float]:
    """The ends of the mean and of the standard deviation, by Gaussian likelihood.

    The likelihood is unbounded where the deviation vanishes at an end point, so it has a floor.
    """
    n = len(s)
    first = second = 0.0
    for i in range(n):
        first += y[i] / n
    for i in range(n):
        second += (y[i] - first) ** 2 / n
    mean_low = mean_high = first
    low = high = math.sqrt(second)
    floor = 0.02 * low
    for _ in range(MAX_STEPS):
        e0 = e1 = e2 = o0 = o1 = o2 = g0 = g1 = m0 = m1 = 0.0
        for i in range(n):
            inverse = 1 / (low + (high - low) * s[i])
            z, w = (
                (y[i] - mean_low - (mean_high - mean_low) * s[i]) * inverse,
                inverse * inverse,
            )
            bend, pull = w * (3 * z * z - 1), inverse * (z * z - 1)
            e0, e1, e2 = e0 + w, e1 + w * s[i], e2 + w * s[i] * s[i]
            o0, o1, o2 = o0 + bend, o1 + bend * s[i], o2 + bend * s[i] * s[i]
            g0, g1 = g0 + pull, g1 + pull * s[i]
            m0, m1 = m0 + z * inverse, m1 + z * inverse * s[i]
        d0, d1 = _solve(in_ends(e0, e1, e2), m0 - m1, m1)
        new_low, new_high = _step(
            in_ends(o0, o1, o2),
            in_ends(2 * e0, 2 * e1, 2 * e2),
            g0 - g1,
            g1,
            low,
            high,
            floor,
        )
        moved = (abs(new_low - low) + abs(d0)) / low + (
            abs(new_high - high) + abs(d1)
        ) / high
        mean_low, mean_high, low, high = (
            mean_low + d0,
            mean_high + d1,
            new_low,
            new_high,
        )
        if not moved > 100 * CONVERGED:  # only nuisance quantities rest on this fit
            return mean_low, mean_high, low, high
    return math.nan, math.nan, math.nan, math.nan

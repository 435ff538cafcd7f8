"""Fits of lines that must stay positive, such as a volatility or minus an ES.

A regressor s runs over [0, 1], and a line is held as its two ends:
low·(1 − s) + high·s. Staying positive is then a bound on each parameter. Where s is 0
throughout, `high` plays no part.

Both fits sum over days the expected curvature (e), the observed curvature (o) and the
downhill gradient (g) of their loss. The digit in a name such as e2 is the power of s
that weights the sum.
"""

import math

from backtests.regression.compiled import compiled
from backtests.series import Floats

Pair = tuple[float, float]
# A symmetric 2×2 matrix: its first diagonal, off-diagonal and second diagonal. In this
# module its basis is (1 − s, s).
Symmetric = tuple[float, float, float]

# A fit stops when a step changes the ends by no more than this share of them.
CONVERGED = 1e-7
MAX_STEPS = 200
_SHORTFALL_FLOOR = 1e-3


@compiled
def in_ends(m0: float, m1: float, m2: float) -> Symmetric:
    """Return Σ w (1 − s, s)(1 − s, s)', given Σ w, Σ w s and Σ w s²."""
    return m0 - 2 * m1 + m2, m1 - m2, m2


@compiled
def _solve(h: Symmetric, g0: float, g1: float) -> Pair:
    """Return the d that solves h d = (g0, g1). Without a slope, its second is 0."""
    if h[2] == 0:
        return g0 / h[0], 0.0
    determinant = h[0] * h[2] - h[1] ** 2
    return (h[2] * g0 - h[1] * g1) / determinant, (h[0] * g1 - h[1] * g0) / determinant


@compiled
def _determinant(h: Symmetric) -> float:
    """Return the determinant of h."""
    return h[0] * h[2] - h[1] ** 2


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
    """Return the ends (low, high) after one step along the downhill gradient (g0, g1).

    The step is Newton's, with the observed curvature, unless that is too flat. Then it
    is Fisher's, with the expected curvature. No end more than doubles or halves, or
    falls below `floor`.
    """
    h = observed
    if h[0] <= 0.05 * expected[0] or _determinant(h) < 0.01 * _determinant(expected):
        h = expected
    d0, d1 = _solve(h, g0, g1)
    # An end that presses on the floor stays there, and the other end moves alone.
    if low <= floor and d0 < 0:
        d0 = 0.0
        d1 = g1 / h[2]
    elif high <= floor and d1 < 0:
        d0 = g0 / h[0]
        d1 = 0.0
    reach = max(1.0, d0 / low, d1 / high, -2 * d0 / low, -2 * d1 / high)
    return max(low + d0 / reach, floor), max(high + d1 / reach, floor)


@compiled
def fit_shortfall(s: Floats, z: Floats, low: float, high: float) -> Pair:
    """Return the ends of the positive line m that minimises Σ z / m + log m.

    With m = −ES, this is the loss (2.18) of Bayer and Dimitriadis given the quantile.
    The search starts from (low, high), and returns NaNs if it does not converge.
    """
    for _ in range(MAX_STEPS):
        e0 = e1 = e2 = o0 = o1 = o2 = g0 = g1 = 0.0
        for i in range(len(s)):
            inverse = 1 / (low + (high - low) * s[i])
            ratio = z[i] * inverse
            w = inverse * inverse
            bend = w * (2 * ratio - 1)
            pull = inverse * (ratio - 1)
            e0 += w
            e1 += w * s[i]
            e2 += w * s[i] * s[i]
            o0 += bend
            o1 += bend * s[i]
            o2 += bend * s[i] * s[i]
            g0 += pull
            g1 += pull * s[i]
        observed = in_ends(o0, o1, o2)
        expected = in_ends(e0, e1, e2)
        new_low, new_high = _step(
            observed, expected, g0 - g1, g1, low, high, _SHORTFALL_FLOOR
        )
        moved = abs(new_low / low - 1) + abs(new_high / high - 1)
        low = new_low
        high = new_high
        # Written with `not`, the check also stops on NaN.
        if not moved > CONVERGED:
            return low, high
    return math.nan, math.nan


@compiled
def _mean_and_deviation(y: Floats) -> Pair:
    """Return the mean of y and its standard deviation, with the divisor n."""
    n = len(y)
    mean = variance = 0.0
    for i in range(n):
        mean += y[i] / n
    for i in range(n):
        variance += (y[i] - mean) ** 2 / n
    return mean, math.sqrt(variance)


@compiled
def fit_location_scale(s: Floats, y: Floats) -> tuple[float, float, float, float]:
    """Fit lines in s to the mean and standard deviation of y, by Gaussian likelihood.

    Return the two ends of the mean and then those of the deviation, or NaNs if the fit
    does not converge. The likelihood is unbounded where the deviation vanishes at an
    end, so the deviation has a floor. m0 and m1 sum the gradient for the mean.
    """
    mean, deviation = _mean_and_deviation(y)
    mean_low = mean_high = mean
    low = high = deviation
    floor = 0.02 * deviation
    for _ in range(MAX_STEPS):
        e0 = e1 = e2 = o0 = o1 = o2 = g0 = g1 = m0 = m1 = 0.0
        for i in range(len(s)):
            inverse = 1 / (low + (high - low) * s[i])
            z = (y[i] - mean_low - (mean_high - mean_low) * s[i]) * inverse
            w = inverse * inverse
            bend = w * (3 * z * z - 1)
            pull = inverse * (z * z - 1)
            e0 += w
            e1 += w * s[i]
            e2 += w * s[i] * s[i]
            o0 += bend
            o1 += bend * s[i]
            o2 += bend * s[i] * s[i]
            g0 += pull
            g1 += pull * s[i]
            m0 += z * inverse
            m1 += z * inverse * s[i]
        d0, d1 = _solve(in_ends(e0, e1, e2), m0 - m1, m1)
        observed = in_ends(o0, o1, o2)
        expected = in_ends(2 * e0, 2 * e1, 2 * e2)
        new_low, new_high = _step(observed, expected, g0 - g1, g1, low, high, floor)
        low_moved = (abs(new_low - low) + abs(d0)) / low
        high_moved = (abs(new_high - high) + abs(d1)) / high
        mean_low += d0
        mean_high += d1
        low = new_low
        high = new_high
        # Only nuisance quantities rest on this fit, so it may stop sooner.
        if not low_moved + high_moved > 100 * CONVERGED:
            return mean_low, mean_high, low, high
    return math.nan, math.nan, math.nan, math.nan

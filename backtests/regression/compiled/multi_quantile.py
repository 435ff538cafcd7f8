"""Quantile regressions at several levels, and the covariance of their coefficients.

The covariance is that of appendix C of Couperier and Leymarie (2019). Throughout, `x`
and `var` have the shape (levels, days), and `x` is `var` scaled to [0, 1]. The returns
`y` and the `weights` have a row of days for each draw, or one row for all draws.
"""

import math

import numpy as np

from backtests.regression.compiled import compiled
from backtests.regression.compiled.quantile import fit_line, scratch
from backtests.series import Floats

# A fit passes through two points. Their residuals count as zero, whichever way rounding
# left them.
ZERO = 1e-8


@compiled
def fit_levels(
    x: Floats, y: Floats, weights: Floats, taus: Floats, start: Floats
) -> Floats:
    """Return the intercept and slope of each τ-quantile of y on x: (draws, levels, 2).

    `start` holds a guess at each level's line, and has the shape (levels, 2).
    """
    lines = np.empty((max(len(y), len(weights)), len(taus), 2))
    work = scratch(x.shape[1])
    for draw in range(len(lines)):
        response = y[draw % len(y)]
        w = weights[draw % len(weights)]
        for j in range(len(taus)):
            a, b = fit_line(x[j], response, w, taus[j], start[j, 0], start[j, 1], work)
            lines[draw, j, 0] = a
            lines[draw, j, 1] = b
    return lines


@compiled
def _level_covariance(
    x: Floats,
    var: Floats,
    y: Floats,
    w: Floats,
    tau: float,
    a: float,
    b: float,
    bandwidth: float,
    total: Floats,
) -> tuple[float, float, float]:
    """Return `sandwich`'s covariance for one draw at one level, whose line is (a, b).

    Each day's influence on the intercept and slope is also added to `total`, of shape
    (2, days). The covariance is NaN if the days near the line do not determine A.
    """
    # A is the density at the line times Σ (1, var)(1, var)', over the days near it.
    s0 = s1 = s2 = 0.0
    for i in range(len(x)):
        near = 0.0
        if abs(y[i] - a - b * x[i]) <= bandwidth:
            near = w[i]
        s0 += near
        s1 += near * var[i]
        s2 += near * var[i] ** 2
    determinant = s0 * s2 - s1 * s1
    if determinant > 1e-12 * s0 * s2:
        scale = 2 * bandwidth / determinant
    else:
        scale = math.nan
    v00 = v01 = v11 = 0.0
    for i in range(len(x)):
        if y[i] - a - b * x[i] <= ZERO:
            score = 1 - tau
        else:
            score = -tau
        psi = scale * score
        on_intercept = psi * (s2 - s1 * var[i])
        on_slope = psi * (s0 * var[i] - s1)
        total[0, i] += on_intercept
        total[1, i] += on_slope
        v00 += w[i] * on_intercept**2
        v01 += w[i] * on_intercept * on_slope
        v11 += w[i] * on_slope**2
    return v00, v01, v11


@compiled
def sandwich(
    x: Floats,
    var: Floats,
    y: Floats,
    weights: Floats,
    taus: Floats,
    lines: Floats,
    bandwidth: float,
) -> Floats:
    """Return the covariance A⁻¹VA⁻¹ / T of the coefficients on (1, var).

    The shape is (draws, levels + 1, 3): each level's own covariance, then that of the
    coefficients' sum over levels, each as (variance, covariance, variance).

    A is block diagonal, so each day's influence on a level is a 2-vector, and its
    influence on the sum is the sum of those vectors.
    """
    levels = len(taus)
    n = x.shape[1]
    out = np.empty((len(lines), levels + 1, 3))
    total = np.empty((2, n))
    for draw in range(len(lines)):
        response = y[draw % len(y)]
        w = weights[draw % len(weights)]
        total[:] = 0.0
        for j in range(levels):
            a = lines[draw, j, 0]
            b = lines[draw, j, 1]
            v00, v01, v11 = _level_covariance(
                x[j], var[j], response, w, taus[j], a, b, bandwidth, total
            )
            out[draw, j, 0] = v00
            out[draw, j, 1] = v01
            out[draw, j, 2] = v11
        v00 = v01 = v11 = 0.0
        for i in range(n):
            v00 += w[i] * total[0, i] ** 2
            v01 += w[i] * total[0, i] * total[1, i]
            v11 += w[i] * total[1, i] ** 2
        out[draw, levels, 0] = v00
        out[draw, levels, 1] = v01
        out[draw, levels, 2] = v11
    return out


@compiled
def count_days(picks: Floats) -> Floats:
    """Return bootstrap weights: how often each day was drawn, as (draws, days).

    `picks` has the same shape. It holds uniforms on [0, 1), and each picks one day.
    """
    draws, n = picks.shape
    counts = np.zeros((draws, n))
    for draw in range(draws):
        for i in range(n):
            counts[draw, int(picks[draw, i] * n)] += 1
    return counts

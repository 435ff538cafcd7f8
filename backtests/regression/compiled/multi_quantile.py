"""Quantile regressions at several levels, with the covariance of Couperier and Leymarie's appendix C."""

import math

import numpy as np

from backtests.regression.compiled import compiled
from backtests.regression.compiled.quantile import fit_line, scratch
from backtests.series import Floats

# A fit passes through two points. Their residuals count as zero, whichever way rounding left them.
ZERO = 1e-8


@compiled
def fit_levels(
    x: Floats, y: Floats, weights: Floats, taus: Floats, start: Floats
) -> Floats:
    """Lines of shape (draws, levels, 2). `x` has a row a level; `y` and `weights` one a draw, or just one."""
    lines = np.empty((max(len(y), len(weights)), len(taus), 2))
    work = scratch(x.shape[1])
    for draw in range(len(lines)):
        response, w = y[draw % len(y)], weights[draw % len(weights)]
        for j in range(len(taus)):
            lines[draw, j, 0], lines[draw, j, 1] = fit_line(
                x[j], response, w, taus[j], start[j, 0], start[j, 1], work
            )
    return lines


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
    """A⁻¹VA⁻¹ / T for the coefficients on (1, var), as (variance, covariance, variance).

    The shape is (draws, levels + 1, 3): each level's own, then that of their sum over levels. A is block
    diagonal, so each day's influence on a level is a 2-vector, and on the sum it is the sum of those.
    """
    n, levels = x.shape[1], len(taus)
    out = np.empty((len(lines), levels + 1, 3))
    total = np.empty((2, n))
    for draw in range(len(lines)):
        response, w = y[draw % len(y)], weights[draw % len(weights)]
        total[:] = 0.0
        for j in range(levels):
            a, b, tau = lines[draw, j, 0], lines[draw, j, 1], taus[j]
            s0 = s1 = s2 = 0.0
            for i in range(n):
                near = w[i] if abs(response[i] - a - b * x[j, i]) <= bandwidth else 0.0
                s0 += near
                s1 += near * var[j, i]
                s2 += near * var[j, i] ** 2
            determinant = s0 * s2 - s1 * s1
            scale = (
                2 * bandwidth / determinant
                if determinant > 1e-12 * s0 * s2
                else math.nan
            )
            v00 = v01 = v11 = 0.0
            for i in range(n):
                psi = scale * (
                    1 - tau if response[i] - a - b * x[j, i] <= ZERO else -tau
                )
                on_intercept, on_slope = (
                    psi * (s2 - s1 * var[j, i]),
                    psi * (s0 * var[j, i] - s1),
                )
                total[0, i] += on_intercept
                total[1, i] += on_slope
                v00 += w[i] * on_intercept**2
                v01 += w[i] * on_intercept * on_slope
                v11 += w[i] * on_slope**2
            out[draw, j, 0], out[draw, j, 1], out[draw, j, 2] = v00, v01, v11
        v00 = v01 = v11 = 0.0
        for i in range(n):
            v00 += w[i] * total[0, i] ** 2
            v01 += w[i] * total[0, i] * total[1, i]
            v11 += w[i] * total[1, i] ** 2
        out[draw, levels, 0], out[draw, levels, 1], out[draw, levels, 2] = v00, v01, v11
    return out


@compiled
def count_days(picks: Floats) -> Floats:
    """Bootstrap weights from uniforms: how often each day was drawn."""
    draws, n = picks.shape
    counts = np.zeros((draws, n))
    for draw in range(draws):
        for i in range(n):
            counts[draw, int(picks[draw, i] * n)] += 1
    return counts

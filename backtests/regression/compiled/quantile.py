"""Exact weighted quantile regression of y on (1, x), fastest when τ is small.

The loss is τ Σ w r + Σ w r⁻. Its first part needs only two totals, and its second only the points below the
line. So the simplex method runs on the few points near or below the starting line; the rest are then checked,
and any that fell below the new line are taken in. Leaving points out can only lower the loss, so a solution
that passes the check is the optimum of the whole problem.
"""

import math

import numpy as np

from backtests.regression.compiled import compiled
from backtests.series import Floats

ON_LINE = 1e-10  # a residual this small is zero
FLAT = 1e-11  # a slope this small, for each unit of weight, is zero
# Rows of the scratch array: the points in play, their residuals, and two lists.
X, Y, W, RESIDUAL, LIST_A, LIST_B = range(6)


@compiled
def scratch(n: int) -> Floats:
    return np.empty((6, n + 1))


@compiled
def _descent(
    work: Floats, touching: int, g0: float, g1: float, flat: float, sloped: bool
) -> tuple[float, float, float]:
    """A direction (da, db) to move in, and the loss's slope along it; (0, 0, 0) at an optimal vertex.

    The edges at a vertex are the turns about each touching point, so trying all of them settles ties.
    """
    pinned = touching > 0 and not sloped
    for p in range(1, touching):
        pinned = pinned or work[LIST_A, p] != work[LIST_A, 0]
    # Short of a vertex, a level move will do.
    best, best_da, best_db = (-flat if pinned else flat), 0.0, 0.0
    for p in range(-1, touching if sloped else 0):
        da, db = (1.0, 0.0) if p < 0 else (-work[LIST_A, p], 1.0)
        up = g0 * da + g1 * db
        down = -up
        for i in range(touching):
            lift = work[LIST_B, i] * (da + db * work[LIST_A, i])
            up += max(lift, 0.0)
            down += max(-lift, 0.0)
        penalty = (
            2 * flat if p < 0 and touching > 0 and not pinned else 0.0
        )  # a level shift would unpin it
        if up + penalty < best:
            best, best_da, best_db = up - flat, da, db
        if down + penalty < best:
            best, best_da, best_db = down - flat, -da, -db
    return best_da, best_db, best + flat


@compiled
def _line_search(
    work: Floats, m: int, da: float, db: float, slope: float, flat: float
) -> float:
    """How far to move: past one point after another until the loss stops falling. NaN if it never does."""
    ahead = 0
    for i in range(m):
        lift = da + db * work[X, i]
        if lift * work[RESIDUAL, i] > 0:
            work[LIST_A, ahead] = work[RESIDUAL, i] / lift
            work[LIST_B, ahead] = work[W, i] * abs(lift)
            ahead += 1
    while ahead:
        nearest = 0
        for i in range(1, ahead):
            if work[LIST_A, i] < work[LIST_A, nearest]:
                nearest = i
        slope += work[LIST_B, nearest]
        if slope >= -flat:
            return float(work[LIST_A, nearest])
        ahead -= 1
        work[LIST_A, nearest], work[LIST_B, nearest] = (
            work[LIST_A, ahead],
            work[LIST_B, ahead],
        )
    return math.nan


@compiled
def _simplex(
    work: Floats,
    m: int,
    t0: float,
    t1: float,
    flat: float,
    sloped: bool,
    a: float,
    b: float,
) -> tuple[float, float]:
    """On the first m points of `work`. t0 and t1 are τ Σ w and τ Σ w x over all points."""
    for _ in range(100 + 10 * m):
        g0, g1, touching = -t0, -t1, 0
        for i in range(m):
            r = work[Y, i] - a - b * work[X, i]
            if abs(r) <= ON_LINE * (1 + abs(b)):
                r = 0.0
                work[LIST_A, touching], work[LIST_B, touching] = work[X, i], work[W, i]
                touching += 1
            below = work[W, i] if r < 0 else 0.0
            g0 += below
            g1 += below * work[X, i]
            work[RESIDUAL, i] = r
        da, db, slope = _descent(work, touching, g0, g1, flat, sloped)
        if da == 0 and db == 0:
            return a, b
        step = _line_search(work, m, da, db, slope, flat)
        if math.isnan(step):
            break
        a, b = a + step * da, b + step * db
    return math.nan, math.nan


@compiled
def fit_line(
    x: Floats, y: Floats, w: Floats, tau: float, a: float, b: float, work: Floats
) -> tuple[float, float]:
    """The intercept and slope, starting from (a, b), for x in [0, 1].

    If x is 0 throughout, only the intercept is fitted. If it is any other constant, both are NaN.
    """
    n = len(x)
    t0 = t1 = 0.0
    for i in range(n):
        t0 += w[i]
        t1 += w[i] * x[i]
    margin, flat = 8 / math.sqrt(n), FLAT * t0
    new_a, new_b = a, b
    for _ in range(40):
        m = 0
        for i in range(n):  # written without a branch, which would be mispredicted
            work[X, m], work[Y, m], work[W, m] = x[i], y[i], w[i]
            m += (
                min(y[i] - a - b * x[i] - margin, y[i] - new_a - new_b * x[i]) <= 0
            ) & (w[i] > 0)
        new_a, new_b = _simplex(work, m, tau * t0, tau * t1, flat, t1 > 0, new_a, new_b)
        if math.isnan(new_a):
            new_a, new_b = a, b
        else:
            missed = 0
            for i in range(n):
                missed += (y[i] - new_a - new_b * x[i] < -ON_LINE) & (w[i] > 0)
            for i in range(m):
                missed -= work[Y, i] - new_a - new_b * work[X, i] < -ON_LINE
            if missed <= 0:
                return new_a, new_b
        margin *= 2
    return math.nan, math.nan

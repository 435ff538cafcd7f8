"""Exact weighted quantile regression of y on (1, x), fastest when τ is small.

With the residuals r = y − a − b·x and r⁻ = max(−r, 0), the loss is τ Σ w r + Σ w r⁻.
Its first part needs only two totals, and its second only the points below the line.

So the simplex method runs on the few points near or below the starting line. The rest
are then checked, and any that fell below the new line are taken in. Leaving points out
can only lower the loss, so a solution that passes the check is the optimum of the whole
problem.
"""

import math

import numpy as np

from backtests.regression.compiled import compiled
from backtests.series import Floats

# A residual this small is zero.
ON_LINE = 1e-10
# A slope of the loss this small, for each unit of weight, is zero.
FLAT = 1e-11
# Rows of the scratch array `work`: the points in play, their residuals, and two lists
# that `_descent` and `_line_search` each use in their own way.
X, Y, W, RESIDUAL, LIST_A, LIST_B = range(6)

_MAX_WIDENINGS = 40


@compiled
def scratch(n: int) -> Floats:
    """Return an array that `fit_line` can use as `work` on n points."""
    return np.empty((6, n + 1))


@compiled
def _descent(
    work: Floats, touching: int, g0: float, g1: float, flat: float, sloped: bool
) -> tuple[float, float, float]:
    """Return a direction (da, db) to move the line in, and the loss's slope along it.

    All three are 0 at an optimal vertex. The line passes through `touching` points,
    whose x are in LIST_A and whose weights are in LIST_B. (g0, g1) is the gradient of
    the loss without their part of Σ w r⁻. A slope within `flat` of 0 counts as 0.

    The edges at a vertex are the turns about each touching point, so trying all of them
    settles ties.
    """
    # The line is pinned at a vertex by two different x, or by one if it has no slope.
    pinned = touching > 0 and not sloped
    for p in range(1, touching):
        pinned = pinned or work[LIST_A, p] != work[LIST_A, 0]
    # At a vertex, the loss must fall. Short of one, a move that keeps it level will do.
    best = flat
    if pinned:
        best = -flat
    best_da = best_db = 0.0
    pivots = 0
    if sloped:
        pivots = touching
    # The first candidate shifts the whole line. The others turn it about point p.
    for p in range(-1, pivots):
        if p < 0:
            da = 1.0
            db = 0.0
        else:
            da = -work[LIST_A, p]
            db = 1.0
        up = g0 * da + g1 * db
        down = -up
        for i in range(touching):
            lift = work[LIST_B, i] * (da + db * work[LIST_A, i])
            up += max(lift, 0.0)
            down += max(-lift, 0.0)
        # A shift leaves the point that the line has reached, so it must lower the loss.
        penalty = 0.0
        if p < 0 and touching > 0 and not pinned:
            penalty = 2 * flat
        if up + penalty < best:
            best = up - flat
            best_da = da
            best_db = db
        if down + penalty < best:
            best = down - flat
            best_da = -da
            best_db = -db
    return best_da, best_db, best + flat


@compiled
def _line_search(
    work: Floats, m: int, da: float, db: float, slope: float, flat: float
) -> float:
    """Return how far to move along (da, db), or NaN if the loss never stops falling.

    The line passes one of the first m points after another, and each raises the loss's
    `slope`. LIST_A holds the distance to each point ahead, and LIST_B that rise.
    """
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
        # The last point of the lists takes the place of the one that was passed.
        ahead -= 1
        work[LIST_A, nearest] = work[LIST_A, ahead]
        work[LIST_B, nearest] = work[LIST_B, ahead]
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
    """Return the best line for the first m points of `work`, starting from (a, b).

    t0 and t1 are τ Σ w and τ Σ w x over all points, in play or not. The result is NaN
    if the loss on these points has no minimum, or the steps run out.
    """
    for _ in range(100 + 10 * m):
        g0 = -t0
        g1 = -t1
        touching = 0
        for i in range(m):
            r = work[Y, i] - a - b * work[X, i]
            if abs(r) <= ON_LINE * (1 + abs(b)):
                r = 0.0
                work[LIST_A, touching] = work[X, i]
                work[LIST_B, touching] = work[W, i]
                touching += 1
            below = 0.0
            if r < 0:
                below = work[W, i]
            g0 += below
            g1 += below * work[X, i]
            work[RESIDUAL, i] = r
        da, db, slope = _descent(work, touching, g0, g1, flat, sloped)
        if da == 0 and db == 0:
            return a, b
        step = _line_search(work, m, da, db, slope, flat)
        if math.isnan(step):
            break
        a += step * da
        b += step * db
    return math.nan, math.nan


@compiled
def fit_line(
    x: Floats, y: Floats, w: Floats, tau: float, a: float, b: float, work: Floats
) -> tuple[float, float]:
    """Return the intercept and slope of the τ-quantile of y on x, with the weights w.

    x lies in [0, 1], the search starts from (a, b), and `work` comes from `scratch`. If
    x is 0 throughout, only the intercept is fitted. If it is any other constant, both
    results are NaN.
    """
    n = len(x)
    t0 = t1 = 0.0
    for i in range(n):
        t0 += w[i]
        t1 += w[i] * x[i]
    margin = 8 / math.sqrt(n)
    flat = FLAT * t0
    sloped = t1 > 0
    new_a = a
    new_b = b
    for _ in range(_MAX_WIDENINGS):
        # Put in play the points below the starting line plus the margin, or below the
        # latest line. Every point is copied, and m moves on only past those in play,
        # because a branch here would be mispredicted.
        m = 0
        for i in range(n):
            work[X, m] = x[i]
            work[Y, m] = y[i]
            work[W, m] = w[i]
            height = min(y[i] - a - b * x[i] - margin, y[i] - new_a - new_b * x[i])
            m += (height <= 0) & (w[i] > 0)
        new_a, new_b = _simplex(work, m, tau * t0, tau * t1, flat, sloped, new_a, new_b)
        if math.isnan(new_a):
            new_a = a
            new_b = b
        else:
            # Count the points below the new line that were not in play.
            missed = 0
            for i in range(n):
                missed += (y[i] - new_a - new_b * x[i] < -ON_LINE) & (w[i] > 0)
            for i in range(m):
                missed -= work[Y, i] - new_a - new_b * work[X, i] < -ON_LINE
            if missed <= 0:
                return new_a, new_b
        margin *= 2
    return math.nan, math.nan

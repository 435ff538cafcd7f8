"""The joint regression of a quantile and its ES.

Equation numbers are those of Bayer and Dimitriadis (2019). The τ-quantile of the return
y is q = a + b·sv, and its ES is e = −(low + (high − low)·sw). The regressors sv and sw
have a value for each day, in [0, 1].
"""

import math

import numpy as np

from backtests.regression.compiled import compiled
from backtests.regression.compiled.lines import Symmetric, fit_shortfall
from backtests.regression.compiled.nuisance import tail_nuisance
from backtests.regression.compiled.quantile import fit_line, scratch
from backtests.series import Floats

# A 2×2 matrix, by rows.
Matrix = tuple[float, float, float, float]
# The quantile line and the ends of the line of −ES: (a, b, low, high).
_Lines = tuple[float, float, float, float]

# The scratch array `rows` has a column for each day. `tail_nuisance` takes its first
# five rows, and leaves its results in these two.
_SHARE_BELOW, _TAIL_VARIANCE = range(2)
# The other rows: y less its maximum, the weights of the quantile fit, the response of
# the ES fit, a row of ones, and the density of y at the quantile.
SHIFTED, WEIGHT, TARGET, ONES, DENSITY = range(5, 10)
# Rows of the scratch array `terms`: each day's weight in each block of Λ and of Σ.
_LAMBDA11, _LAMBDA12, _LAMBDA22, _SIGMA11, _SIGMA12, _SIGMA22 = range(6)

_MAX_TURNS = 50


@compiled
def _fit(
    sv: Floats, sw: Floats, tau: float, a: float, b: float, rows: Floats, work: Floats
) -> _Lines:
    """Return the lines that minimise the loss (2.18) of `rows[SHIFTED]`, or NaNs.

    The loss is Σ z / m + log m, where m = −e and z = −q + max(q − y, 0) / τ. From the
    guess (a, b), two exact steps take turns until the quantile line stays put: fit m
    given q, then fit q by quantile regression with the weights 1 / m.
    """
    y = rows[SHIFTED]
    weights = rows[WEIGHT]
    z = rows[TARGET]
    a, b = fit_line(sv, y, rows[ONES], tau, a, b, work)
    low = high = 0.0
    for turn in range(_MAX_TURNS):
        mean = 0.0
        for i in range(len(y)):
            quantile = a + b * sv[i]
            z[i] = -quantile - min(y[i] - quantile, 0.0) / tau
            mean += z[i] / len(y)
        # Written with `not`, these checks also catch NaN.
        if not mean > 0:
            break
        if turn == 0:
            low = high = mean
        low, high = fit_shortfall(sw, z, low, high)
        if not low > 0:
            break
        for i in range(len(y)):
            weights[i] = 1 / (low + (high - low) * sw[i])
        new_a, new_b = fit_line(sv, y, weights, tau, a, b, work)
        if new_a == a and new_b == b:
            return a, b, low, high
        a = new_a
        b = new_b
    return math.nan, math.nan, math.nan, math.nan


@compiled
def _product(p: Matrix, q: Matrix) -> Matrix:
    """Return the matrix product pq."""
    return (
        p[0] * q[0] + p[1] * q[2],
        p[0] * q[1] + p[1] * q[3],
        p[2] * q[0] + p[3] * q[2],
        p[2] * q[1] + p[3] * q[3],
    )


@compiled
def _minus(p: Matrix, q: Matrix) -> Matrix:
    """Return p − q."""
    return p[0] - q[0], p[1] - q[1], p[2] - q[2], p[3] - q[3]


@compiled
def _transposed(p: Matrix) -> Matrix:
    """Return the transpose of p."""
    return p[0], p[2], p[1], p[3]


@compiled
def _inverse(p: Matrix, sloped: bool) -> Matrix:
    """Return the inverse of p, or NaNs if p is nearly singular.

    For a line without a slope, only the intercept's element is inverted.
    """
    if not sloped:
        return 1 / p[0], 0.0, 0.0, 0.0
    determinant = p[0] * p[3] - p[1] * p[2]
    if abs(determinant) > 1e-10 * abs(p[0] * p[3]):
        scale = 1 / determinant
    else:
        scale = math.nan
    return p[3] * scale, -p[1] * scale, -p[2] * scale, p[0] * scale


@compiled
def _moments(left: Floats, right: Floats, weight: Floats) -> Matrix:
    """Return Σ weight · (1, left)(1, right)', summed over days."""
    m00 = m01 = m10 = m11 = 0.0
    for i in range(len(weight)):
        m00 += weight[i]
        m01 += weight[i] * right[i]
        m10 += weight[i] * left[i]
        m11 += weight[i] * left[i] * right[i]
    return m00, m01, m10, m11


@compiled
def _covariance(
    sv: Floats,
    sw: Floats,
    tau: float,
    factor: float,
    fit: _Lines,
    rows: Floats,
    terms: Floats,
) -> Symmetric:
    """Return the covariance of the ES line's coefficients on (1, sw).

    It is the ES block of Λ⁻¹ΣΛ⁻¹ / T, from (2.24) to (2.33). With K = Λ₂₁Λ₁₁⁻¹, that
    block is bread⁻¹ · meat · bread⁻¹, where

        bread = Λ₂₂ − KΛ₁₂,    meat = Σ₂₂ − KΣ₁₂ − Σ₂₁K' + KΣ₁₁K'.

    F is a day's probability of falling below the fitted quantile, and `miss` is
    (F − τ) / τ. A `factor` of 0 sets F = τ, which makes K zero.
    """
    a, b, low, high = fit
    odds = (1 - tau) / tau
    robust = 0.0
    if factor:
        robust = 1 / tau
    for i in range(len(sv)):
        q = a + b * sv[i]
        e = -(low + (high - low) * sw[i])
        inverse = 1 / e
        miss = (rows[_SHARE_BELOW, i] - tau) * robust
        square = inverse * inverse
        terms[_LAMBDA11, i] = -rows[DENSITY, i] * inverse * robust
        terms[_LAMBDA12, i] = square * miss
        terms[_LAMBDA22, i] = square * (1 - factor * inverse * q * miss)
        terms[_SIGMA11, i] = square * (odds + (odds - 1) * miss)
        terms[_SIGMA12, i] = (
            -square * inverse * (odds * (q - e + q * miss) - miss * (q - e))
        )
        terms[_SIGMA22, i] = (
            square
            * square
            * (
                rows[_TAIL_VARIANCE, i] * (odds + 1)
                + (q - e) * (odds * (q - e) - 2 * q * miss)
            )
        )
    bread = _moments(sw, sw, terms[_LAMBDA22])
    meat = _moments(sw, sw, terms[_SIGMA22])
    if factor:
        lambda21 = _moments(sw, sv, terms[_LAMBDA12])
        sigma12 = _moments(sv, sw, terms[_SIGMA12])
        sigma11 = _moments(sv, sv, terms[_SIGMA11])
        lambda11 = _moments(sv, sv, terms[_LAMBDA11])
        k = _product(lambda21, _inverse(lambda11, sigma11[3] != 0))
        bread = _minus(bread, _product(k, _transposed(lambda21)))
        cross = _product(k, sigma12)
        meat = _minus(
            _minus(meat, cross),
            _minus(_transposed(cross), _product(_product(k, sigma11), _transposed(k))),
        )
    inverse_bread = _inverse(bread, bread[3] != 0)
    omega = _product(_product(inverse_bread, meat), inverse_bread)
    return omega[0], omega[1], omega[3]


@compiled
def _fill_density(
    sv: Floats, tau: float, h: float, a: float, b: float, rows: Floats, work: Floats
) -> None:
    """Fill `rows[DENSITY]` with each day's density at the quantile line (a, b).

    This is Hendricks and Koenker's difference quotient: 2h over the gap between the
    lines at τ + h and τ − h. It is 0 on days where those lines meet or cross.
    """
    upper_a, upper_b = fit_line(sv, rows[SHIFTED], rows[ONES], tau + h, a, b, work)
    lower_a, lower_b = fit_line(sv, rows[SHIFTED], rows[ONES], tau - h, a, b, work)
    for i in range(len(sv)):
        gap = upper_a - lower_a + (upper_b - lower_b) * sv[i]
        if gap > 1e-8:
            rows[DENSITY, i] = 2 * h / gap
        else:
            rows[DENSITY, i] = 0.0


@compiled
def joint_regressions(
    y: Floats,
    sv: Floats,
    sw: Floats,
    tau: float,
    h: float,
    factor: float,
    a0: float,
    b0: float,
) -> Floats:
    """Fit the joint regression to each sample, and return an array (samples, 7).

    A row holds the quantile's intercept and slope on sv, the ES's intercept and slope
    on sw, and the covariance of the last two as (variance, covariance, variance). A
    failed fit is a row of NaN.

    `y` has the shape (samples, days). `sv` and `sw` have a row for each sample, or one
    for all. (a0, b0) is a guess at the quantile line, and h is the density's bandwidth.
    `factor` is that of (2.27), or negative to leave the covariance out.
    """
    samples, n = y.shape
    out = np.full((samples, 7), math.nan)
    rows = np.ones((10, n))
    terms = np.empty((6, n))
    work = scratch(n)
    shifted = rows[SHIFTED]
    for sample in range(samples):
        v = sv[sample % len(sv)]
        w = sw[sample % len(sw)]
        # The loss needs a negative ES. Taking off the largest return ensures that.
        top = y[sample, 0]
        for i in range(n):
            top = max(top, y[sample, i])
        for i in range(n):
            shifted[i] = y[sample, i] - top
        fit = _fit(v, w, tau, a0 - top, b0, rows, work)
        a, b, low, high = fit
        if math.isnan(a):
            continue
        if factor >= 0 and not tail_nuisance(v, shifted, a, b, rows):
            continue
        out[sample, 0] = a + top
        out[sample, 1] = b
        out[sample, 2] = top - low
        out[sample, 3] = low - high
        if factor < 0:
            continue
        if factor:
            _fill_density(v, tau, h, a, b, rows, work)
        v00, v01, v11 = _covariance(v, w, tau, factor, fit, rows, terms)
        out[sample, 4] = v00
        out[sample, 5] = v01
        out[sample, 6] = v11
    return out

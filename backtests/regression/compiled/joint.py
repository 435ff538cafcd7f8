"""The joint regression of a quantile and its ES. Equation numbers are those of Bayer and Dimitriadis."""

import math

import numpy as np

from backtests.regression.compiled import compiled
from backtests.regression.compiled.lines import Symmetric, fit_shortfall
from backtests.regression.compiled.nuisance import tail_nuisance
from backtests.regression.compiled.quantile import fit_line, scratch
from backtests.series import Floats

Matrix = tuple[float, float, float, float]  # 2×2, by rows

# Rows of the scratch array after those of `tail_nuisance`.
SHIFTED, WEIGHT, TARGET, ONES, DENSITY = range(5, 10)


@compiled
def _fit(
    sv: Floats, sw: Floats, tau: float, a: float, b: float, rows: Floats, work: Floats
) -> Matrix:
    """Minimises (2.18) by exact steps in turn. Returns the quantile line and the ends of −ES."""
    y, w, z = rows[SHIFTED], rows[WEIGHT], rows[TARGET]
    a, b = fit_line(sv, y, rows[ONES], tau, a, b, work)
    low = high = 0.0
    for turn in range(50):
        mean = 0.0
        for i in range(len(y)):
            quantile = a + b * sv[i]
            z[i] = -quantile - min(y[i] - quantile, 0.0) / tau
            mean += z[i] / len(y)
        if not mean > 0:
            break
        low, high = fit_shortfall(sw, z, low if turn else mean, high if turn else mean)
        if not low > 0:
            break
        for i in range(len(y)):
            w[i] = 1 / (low + (high - low) * sw[i])
        new_a, new_b = fit_line(sv, y, w, tau, a, b, work)
        if new_a == a and new_b == b:
            return a, b, low, high
        a, b = new_a, new_b
    return math.nan, math.nan, math.nan, math.nan


@compiled
def _product(p: Matrix, q: Matrix) -> Matrix:
    return (
        p[0] * q[0] + p[1] * q[2],
        p[0] * q[1] + p[1] * q[3],
        p[2] * q[0] + p[3] * q[2],
        p[2] * q[1] + p[3] * q[3],
    )


@compiled
def _minus(p: Matrix, q: Matrix) -> Matrix:
    return p[0] - q[0], p[1] - q[1], p[2] - q[2], p[3] - q[3]


@compiled
def _transposed(p: Matrix) -> Matrix:
    return p[0], p[2], p[1], p[3]


@compiled
def _inverse(p: Matrix, sloped: bool) -> Matrix:
    if not sloped:
        return 1 / p[0], 0.0, 0.0, 0.0
    determinant = p[0] * p[3] - p[1] * p[2]
    scale = 1 / determinant if abs(determinant) > 1e-10 * abs(p[0] * p[3]) else math.nan
    return p[3] * scale, -p[1] * scale, -p[2] * scale, p[0] * scale


@compiled
def _moments(left: Floats, right: Floats, weight: Floats) -> Matrix:
    """Σ weight · (1, left)(1, right)'."""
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
    fit: Matrix,
    rows: Floats,
    terms: Floats,
) -> Symmetric:
    """The ES block of Λ⁻¹ΣΛ⁻¹ / T from (2.24) to (2.33), on (1, sw). A `factor` of 0 sets F = τ."""
    a, b, low, high = fit
    odds, robust = (1 - tau) / tau, 1 / tau if factor else 0.0
    for i in range(len(sv)):
        q, e = a + b * sv[i], -(low + (high - low) * sw[i])
        inverse, miss = 1 / e, (rows[0, i] - tau) * robust
        square = inverse * inverse
        terms[0, i] = -rows[DENSITY, i] * inverse * robust
        terms[1, i] = square * miss
        terms[2, i] = square * (1 - factor * inverse * q * miss)
        terms[3, i] = square * (odds + (odds - 1) * miss)
        terms[4, i] = -square * inverse * (odds * (q - e + q * miss) - miss * (q - e))
        terms[5, i] = (
            square
            * square
            * (rows[1, i] * (odds + 1) + (q - e) * (odds * (q - e) - 2 * q * miss))
        )
    bread, meat = _moments(sw, sw, terms[2]), _moments(sw, sw, terms[5])
    if factor:
        lambda21, sigma12 = _moments(sw, sv, terms[1]), _moments(sv, sw, terms[4])
        sigma11 = _moments(sv, sv, terms[3])
        k = _product(lambda21, _inverse(_moments(sv, sv, terms[0]), sigma11[3] != 0))
        bread = _minus(bread, _product(k, _transposed(lambda21)))
        cross = _product(k, sigma12)
        meat = _minus(
            _minus(meat, cross),
            _minus(_transposed(cross), _product(_product(k, sigma11), _transposed(k))),
        )
    bread = _inverse(bread, bread[3] != 0)
    omega = _product(_product(bread, meat), bread)
    return omega[0], omega[1], omega[3]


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
    """One row a sample: the quantile line on (1, sv), the ES line on (1, sw), and the latter's covariance.

    `sv` and `sw` lie in [0, 1], with a row a sample or just one. (a0, b0) is a guess at the quantile line,
    h the density's bandwidth, and `factor` that of (2.27), or negative to leave the covariance out. A failed
    fit is a row of NaN.
    """
    samples, n = y.shape
    out = np.full((samples, 7), math.nan)
    rows, terms, work = np.ones((10, n)), np.empty((6, n)), scratch(n)
    shifted, ones = rows[SHIFTED], rows[ONES]
    for sample in range(samples):
        v, w = sv[sample % len(sv)], sw[sample % len(sw)]
        top = y[sample, 0]  # the loss needs a negative ES, which this shift ensures
        for i in range(n):
            top = max(top, y[sample, i])
        for i in range(n):
            shifted[i] = y[sample, i] - top
        fit = _fit(v, w, tau, a0 - top, b0, rows, work)
        a, b, low, high = fit
        if math.isnan(a) or not (factor < 0 or tail_nuisance(v, shifted, a, b, rows)):
            continue
        out[sample, 0], out[sample, 1], out[sample, 2], out[sample, 3] = (
            a + top,
            b,
            top - low,
            low - high,
        )
        if factor < 0:
            continue
        if factor:  # Hendricks and Koenker's difference quotient
            upper = fit_line(v, shifted, ones, tau + h, a, b, work)
            lower = fit_line(v, shifted, ones, tau - h, a, b, work)
            for i in range(n):
                gap = upper[0] - lower[0] + (upper[1] - lower[1]) * v[i]
                rows[DENSITY, i] = 2 * h / gap if gap > 1e-8 else 0.0
        out[sample, 4], out[sample, 5], out[sample, 6] = _covariance(
            v, w, tau, factor, fit, rows, terms
        )
    return out

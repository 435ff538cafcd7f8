"""Extremal subsampling, for levels with few days in the tail.

It follows Chernozhukov and Fernández-Val (2011).
"""

from typing import Any

import numpy as np

from backtests.checkpoints import batches
from backtests.regression.quantile_model import QuantileModel
from backtests.series import Floats

# Days between the two quantiles whose distance gives the scale. 5, 10 and 20 gave worse
# coverage.
SPACING = 2
MAX_SUBSAMPLE_TAU = 0.2


def _normaliser(
    model: QuantileModel, weights: Floats, taus: Floats, start: Floats
) -> tuple[Floats, Floats]:
    """Return the coefficients at `taus`, and the scale A of each level.

    A = √(τn) / x̄'(β(mτ) − β(τ)), where m = 1 + k / (τn) and k is SPACING. It is NaN
    where the two quantiles do not lie apart.
    """
    size = weights[0].sum()
    lines = model.fit(model.y, weights, start, taus)
    inner_taus = np.minimum(taus + SPACING / size, 0.9)
    gap = model.fit(model.y, weights, start, inner_taus) - lines
    distance = gap[..., 0] + gap[..., 1] * (weights @ model.x.T) / size
    scales = np.sqrt(taus * size) / np.where(distance > 1e-9, distance, np.nan)
    return model.coefficients(lines), scales


def _subsample_errors(
    model: QuantileModel, rng: np.random.Generator, draws: int
) -> Floats:
    """Return the scaled errors of the subsamples' coefficients: (levels, draws, 2)."""
    n = model.n
    size = min(int(50 + np.sqrt(n)), n // 2)
    taus = np.maximum(np.minimum(model.taus * n / size, MAX_SUBSAMPLE_TAU), model.taus)
    centre = model.fit(model.y, model.ones, model.lines, taus)[0]
    # A subsample is part of the sample that it is centred on, which shrinks its spread.
    shrinkage = np.sqrt(1 - size / n)
    parts = []
    for batch in batches(draws, n):
        chosen = rng.permuted(np.tile(np.arange(n) < size, (batch, 1)), axis=1)
        coefficients, scales = _normaliser(model, chosen.astype(float), taus, centre)
        errors = coefficients - model.coefficients(centre)
        parts.append(scales[..., None] * errors / shrinkage)
    return np.concatenate(parts).swapaxes(0, 1)


def _level_test(errors: Floats, estimate: Floats, scale: float) -> dict[str, Any]:
    """Return one level's p-values and intervals, given its subsamples' errors."""
    null = errors[~np.isnan(errors).any(axis=1)]
    test: dict[str, Any] = {"failed_draws": len(errors) - len(null)}
    if not len(null) or not np.isfinite(scale):
        return test
    observed = scale * (estimate - [0, 1])
    above = (null >= observed - 1e-9).sum(axis=0)
    below = (null <= observed + 1e-9).sum(axis=0)
    p_values = np.minimum(2 * (1 + np.minimum(above, below)) / (1 + len(null)), 1.0)
    intervals = (estimate - np.quantile(null, [0.975, 0.025], axis=0) / scale).T
    return test | {
        "intercept_p_value": p_values[0],
        "slope_p_value": p_values[1],
        "intercept_interval": intervals[0],
        "slope_interval": intervals[1],
    }


def extremal_tests(
    model: QuantileModel, rng: np.random.Generator, draws: int
) -> list[dict[str, Any]]:
    """Return each level's tests of intercept 0 and slope 1.

    They have equal-tailed p-values, and 95% intervals.
    """
    (estimates,), (scales,) = _normaliser(model, model.ones, model.taus, model.lines)
    errors = _subsample_errors(model, rng, draws)
    return [
        _level_test(own_errors, estimate, scale)
        for own_errors, estimate, scale in zip(errors, estimates, scales, strict=True)
    ]

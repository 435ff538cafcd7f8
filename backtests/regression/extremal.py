"""Extremal subsampling (Chernozhukov and Fernández-Val, 2011), for levels with few days in the tail."""

from typing import Any

import numpy as np

from backtests.checkpoints import batches
from backtests.regression.quantile_model import QuantileModel
from backtests.series import Floats

# Days between the two quantiles whose distance gives the scale. 5, 10 and 20 gave worse coverage.
SPACING = 2
MAX_SUBSAMPLE_TAU = 0.2


def _normaliser(
    model: QuantileModel, weights: Floats, taus: Floats, start: Floats
) -> tuple[Floats, Floats]:
    """The coefficients at `taus`, and A = √(τn) / x̄'(β(mτ) − β(τ)) with m = 1 + k / (τn)."""
    size = weights[0].sum()
    lines = model.fit(model.y, weights, start, taus)
    gap = (
        model.fit(model.y, weights, start, np.minimum(taus + SPACING / size, 0.9))
        - lines
    )
    distance = gap[..., 0] + gap[..., 1] * (weights @ model.x.T) / size
    return model.coefficients(lines), np.sqrt(taus * size) / np.where(
        distance > 1e-9, distance, np.nan
    )


def extremal_tests(
    model: QuantileModel, rng: np.random.Generator, draws: int
) -> list[dict[str, Any]]:
    """For each level: equal-tailed p-values of intercept 0 and slope 1, and 95% intervals."""
    n = model.n
    size = min(int(50 + np.sqrt(n)), n // 2)
    taus = np.maximum(np.minimum(model.taus * n / size, MAX_SUBSAMPLE_TAU), model.taus)
    (estimates,), (scales,) = _normaliser(model, model.ones, model.taus, model.lines)
    centre = model.fit(model.y, model.ones, model.lines, taus)[0]
    parts = []
    for batch in batches(draws, n):
        chosen = rng.permuted(np.tile(np.arange(n) < size, (batch, 1)), axis=1)
        coefficients, scale = _normaliser(model, chosen.astype(float), taus, centre)
        # A subsample is part of the sample that it is centred on, which shrinks its spread by this root.
        parts.append(
            scale[..., None]
            * (coefficients - model.coefficients(centre))
            / np.sqrt(1 - size / n)
        )
    tests = []
    for null, estimate, scale in zip(
        np.concatenate(parts).swapaxes(0, 1), estimates, scales, strict=True
    ):
        null = null[~np.isnan(null).any(axis=1)]
        test: dict[str, Any] = {"failed_draws": draws - len(null)}
        if len(null) and np.isfinite(scale):
            seen = scale * (estimate - [0, 1])
            tail = np.minimum(
                (null >= seen - 1e-9).sum(axis=0), (null <= seen + 1e-9).sum(axis=0)
            )
            p_values = np.minimum(2 * (1 + tail) / (1 + len(null)), 1.0)
            intervals = (estimate - np.quantile(null, [0.975, 0.025], axis=0) / scale).T
            test |= {"intercept_p_value": p_values[0], "slope_p_value": p_values[1]}
            test |= {"intercept_interval": intervals[0], "slope_interval": intervals[1]}
        tests.append(test)
    return tests

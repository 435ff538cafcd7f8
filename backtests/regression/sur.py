"""Seemingly unrelated quantile regressions, after Jun and Pinkse (2009).

The estimator takes one Newton step from the separate fits on Σ X'F T⁻¹ s = 0. Here s
holds 1{residual ≤ 0} − u for each level, F is the diagonal of residual densities at
zero, and T = E[ss' | X]. This follows an outline of the estimator, not the paper's
text. docs/methods.md lists the choices made.
"""

from collections.abc import Iterator

import numpy as np

from backtests.regression.quantile_model import Estimate, QuantileModel
from backtests.series import Floats, Ints

MAX_BLOCKS = 8


def _scores(model: QuantileModel, residuals: Floats, weights: Floats) -> Floats:
    """Return s, of shape (draws, levels, days).

    The points on a fitted line get the values that make the line's own equations hold.
    With 0 or 1 there, the step would mostly correct that rounding, which in a thin tail
    is large.
    """
    from backtests.regression.compiled.multi_quantile import ZERO

    scores = model.taus[:, None] - (residuals > ZERO)
    draw, level, day = np.nonzero(np.abs(residuals) <= ZERO)
    line = draw * len(model.taus) + level  # the line that each of these points is on
    line_count = scores[..., 0].size
    x = model.x[level, day]
    w = weights[draw, day]
    # Σ w xᵏ over the points on the same line.
    m0, m1, m2 = (np.bincount(line, w * x**k, line_count)[line] for k in range(3))
    # What the line's equations, Σ w s = 0 and Σ w s x = 0, are off by.
    weighted = scores * weights[:, None]
    g0 = weighted.sum(axis=2).ravel()[line]
    g1 = np.vecdot(weighted, model.x).ravel()[line]
    determinant = m0 * m2 - m1**2
    determinant = np.where(determinant > 1e-14, determinant, np.nan)
    scores[draw, level, day] -= (g0 * (m2 - m1 * x) + g1 * (m0 * x - m1)) / determinant
    return np.asarray(scores)


def _neighbourhoods(model: QuantileModel) -> Iterator[tuple[Ints, Ints]]:
    """Yield blocks of days with like VaR, each with the days that are its neighbours.

    A block is half of a stretch of about n^0.8 days, and its neighbours are the other
    half. A day must not be its own neighbour: an exception would inflate its own T, and
    so discount itself.
    """
    ranked = np.argsort(model.var.mean(axis=0), kind="stable")
    for stretch in np.array_split(ranked, min(round(model.n**0.2), MAX_BLOCKS)):
        yield stretch[::2], stretch[1::2]
        yield stretch[1::2], stretch[::2]


def _newton_system(
    model: QuantileModel, residuals: Floats, weights: Floats, bandwidth: float
) -> tuple[Floats, Floats]:
    """Return each draw's information Σ X'F T⁻¹ F X, and its gradient Σ X'F T⁻¹ s.

    The coefficients are in the order of the levels, each intercept before its slope.
    """
    draws, levels, n = residuals.shape
    scores = _scores(model, residuals, weights)
    near = (np.abs(residuals) <= bandwidth) * weights[:, None] / (2 * bandwidth)
    # A tail has few points to a neighbourhood, so F and T are drawn halfway to the
    # whole sample's density and to the T of a correct model. That keeps both
    # invertible.
    overall_density = near.sum(axis=2) / n
    taus = model.taus
    correct_spread = np.minimum.outer(taus, taus) - np.outer(taus, taus)

    def local_estimates(days: Ints) -> tuple[Floats, Floats]:
        """Return the diagonal of F, and T, as these days estimate them."""
        w = weights[:, days]
        s = scores[:, :, days]
        prior = len(days)
        size = w.sum(axis=1) + prior
        density = near[:, :, days].sum(axis=2) + prior * overall_density
        spread = (s * w[:, None]) @ s.swapaxes(1, 2) + prior * correct_spread
        return density / size[:, None], spread / size[:, None, None]

    design = np.stack([np.ones_like(model.var), model.var], axis=1)
    design = design.reshape(2 * levels, n)
    level_of = np.arange(2 * levels) // 2  # for each coefficient
    information = np.zeros((draws, 2 * levels, 2 * levels))
    gradient = np.zeros((draws, 2 * levels))
    for block, neighbours in _neighbourhoods(model):
        density, spread = local_estimates(neighbours)
        instrument = density[:, :, None] * np.linalg.inv(spread)  # F T⁻¹
        precision = instrument * density[:, None]  # F T⁻¹ F
        w = weights[:, block]
        x = design[:, block]
        products = (x[:, None] * x).reshape(-1, len(block))
        moments = (w @ products.T).reshape(information.shape)
        information += moments * precision[:, level_of[:, None], level_of]
        weighted_scores = scores[:, :, block] * w[:, None]
        score_moments = (weighted_scores @ x.T).swapaxes(1, 2)
        gradient += (score_moments * instrument[:, level_of]).sum(axis=2)
    return information, gradient


def _as_sandwich(covariance: Floats, levels: int) -> Floats:
    """Return the covariance of all the coefficients in the form of `sandwich`."""
    draws = len(covariance)
    blocks = covariance.reshape(draws, levels, 2, levels, 2)
    of_each_level = np.einsum("djajb->djab", blocks)
    of_their_sum = blocks.sum(axis=(1, 3))[:, None]
    matrices = np.concatenate([of_each_level, of_their_sum], axis=1)
    return matrices.reshape(draws, levels + 1, 4)[..., [0, 1, 3]]


def sur(
    model: QuantileModel, y: Floats, weights: Floats, start: Floats, bandwidth: float
) -> Estimate:
    """Return the joint estimate of all levels, for each draw of `y` or `weights`."""
    lines = model.fit(y, weights, start)
    draws, levels, _ = lines.shape
    weights = np.broadcast_to(weights, (draws, model.n))
    # Each loss minus its fitted quantile.
    residuals = lines[..., :1] + lines[..., 1:] * model.x - y[:, None]
    information, gradient = _newton_system(model, residuals, weights, bandwidth)
    # A failed fit stays NaN, and must not stop the others from being inverted.
    failed = np.isnan(lines).any(axis=(1, 2))
    information[failed] = np.eye(2 * levels)
    covariance = np.asarray(np.linalg.inv(information), dtype=float)
    step = (covariance @ gradient[..., None]).reshape(draws, levels, 2)
    return Estimate(model.coefficients(lines) - step, _as_sandwich(covariance, levels))

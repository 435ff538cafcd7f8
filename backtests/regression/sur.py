"""Seemingly unrelated quantile regressions, after Jun and Pinkse (2009).

One Newton step from the separate fits on Σ X'F T⁻¹ s = 0. Here s holds 1{residual ≤ 0} − u for each level,
F is the diagonal of residual densities at zero, and T = E[ss' | X]. This follows an outline of the estimator,
not the paper's text. docs/methods.md lists the choices made.
"""

from collections.abc import Iterator

import numpy as np

from backtests.regression.quantile_model import Estimate, QuantileModel
from backtests.series import Floats, Ints

MAX_BLOCKS = 8


def _scores(model: QuantileModel, residuals: Floats, weights: Floats) -> Floats:
    """s, of shape (draws, levels, days). Points on a line get the values that make its own equations hold.

    With 0 or 1 there, the step would mostly correct that rounding, which in a thin tail is large.
    """
    from backtests.regression.compiled.multi_quantile import ZERO

    scores = model.taus[:, None] - (residuals > ZERO)
    draw, level, day = np.nonzero(np.abs(residuals) <= ZERO)
    slot, x, w = draw * len(model.taus) + level, model.x[level, day], weights[draw, day]
    m0, m1, m2 = (
        np.bincount(slot, w * x**k, scores[..., 0].size)[slot] for k in range(3)
    )
    weighted = scores * weights[:, None]
    g0, g1 = (
        weighted.sum(axis=2).ravel()[slot],
        np.vecdot(weighted, model.x).ravel()[slot],
    )
    determinant = m0 * m2 - m1**2
    scores[draw, level, day] -= (g0 * (m2 - m1 * x) + g1 * (m0 * x - m1)) / np.where(
        determinant > 1e-14, determinant, np.nan
    )
    return np.asarray(scores)


def _neighbourhoods(model: QuantileModel) -> Iterator[tuple[Ints, Ints]]:
    """Sets of days with like VaR, each with the other half of its stretch of about n^0.8 days.

    A day must not be its own neighbour: an exception would inflate its own T, and so discount itself.
    """
    ranked = np.argsort(model.var.mean(axis=0), kind="stable")
    for stretch in np.array_split(ranked, min(round(model.n**0.2), MAX_BLOCKS)):
        yield stretch[::2], stretch[1::2]
        yield stretch[1::2], stretch[::2]


def sur(
    model: QuantileModel, y: Floats, weights: Floats, start: Floats, bandwidth: float
) -> Estimate:
    lines = model.fit(y, weights, start)
    failed = np.isnan(lines).any(axis=(1, 2))
    draws, p, n = len(lines), len(model.taus), model.n
    weights = np.broadcast_to(weights, (draws, n))
    residuals = (
        lines[..., :1] + lines[..., 1:] * model.x - y[:, None]
    )  # loss minus its fitted quantile
    scores = _scores(model, residuals, weights)
    near = (np.abs(residuals) <= bandwidth) * weights[:, None] / (2 * bandwidth)
    # A tail has few points to a neighbourhood, so F and T are drawn halfway to the whole sample's density and
    # to the T of a correct model. That keeps both invertible.
    overall = near.sum(axis=2) / n
    correct = np.minimum.outer(model.taus, model.taus) - np.outer(
        model.taus, model.taus
    )

    design = np.stack([np.ones_like(model.var), model.var], axis=1).reshape(2 * p, n)
    owner = np.arange(2 * p) // 2
    information, pull = np.zeros((draws, 2 * p, 2 * p)), np.zeros((draws, 2 * p))
    for block, neighbours in _neighbourhoods(model):
        w, s, prior = weights[:, neighbours], scores[:, :, neighbours], len(neighbours)
        size = w.sum(axis=1) + prior
        density = (near[:, :, neighbours].sum(axis=2) + prior * overall) / size[:, None]
        spread = ((s * w[:, None]) @ s.swapaxes(1, 2) + prior * correct) / size[
            :, None, None
        ]
        w, x = weights[:, block], design[:, block]
        weighted = scores[:, :, block] * w[:, None]
        instrument = density[:, :, None] * np.linalg.inv(spread)
        moments = (w @ (x[:, None] * x).reshape(-1, len(block)).T).reshape(
            information.shape
        )
        information += (
            moments * (instrument * density[:, None])[:, owner[:, None], owner]
        )
        pull += ((weighted @ x.T).swapaxes(1, 2) * instrument[:, owner]).sum(axis=2)

    information[failed] = np.eye(2 * p)
    covariance = np.linalg.inv(information)
    coefficients = model.coefficients(lines) - (covariance @ pull[..., None]).reshape(
        draws, p, 2
    )
    blocks = covariance.reshape(draws, p, 2, p, 2)
    parts = np.concatenate(
        [np.einsum("djajb->djab", blocks), blocks.sum(axis=(1, 3))[:, None]], axis=1
    )
    return Estimate(coefficients, parts.reshape(draws, p + 1, 4)[..., [0, 1, 3]])

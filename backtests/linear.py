"""Small linear algebra over batches of samples."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from backtests.series import Flags, Floats, Ints

# A variable is dependent on the earlier ones if they explain all but this share of its square.
SINGULAR_BELOW = 1e-10


def quadratic_form(matrices: Floats, vectors: Floats) -> tuple[Floats, Ints]:
    """v' M⁻ v and the rank of M, for positive semi-definite M of shape (batch, k, k).

    Gaussian elimination that passes over dependent variables. Rank is judged against each variable's own
    scale, so units do not matter, and one singular sample does not stop the batch.
    """
    matrix = matrices.transpose(1, 2, 0).astype(float, order="C")
    vector = vectors.T.astype(float, order="C")
    scale = np.einsum("iib->ib", matrix).copy()
    value = np.zeros(vector.shape[1])
    rank = np.zeros(vector.shape[1], dtype=np.int64)
    for j in range(len(vector)):
        independent = matrix[j, j] > SINGULAR_BELOW * scale[j]
        inverse = np.divide(
            1.0, matrix[j, j], out=np.zeros_like(value), where=independent
        )
        value += vector[j] ** 2 * inverse
        rank += independent
        factors = matrix[j + 1 :, j] * inverse
        vector[j + 1 :] -= factors * vector[j]
        matrix[j + 1 :, j + 1 :] -= factors[:, None] * matrix[j, j + 1 :]
    return value, rank


def lagged_days(today: Flags, before: Flags, lags: int) -> Ints:
    """The days that are in `today` and whose `lags` previous days are all in `before`."""
    days = np.flatnonzero(today[lags:]) + lags
    seen = np.concatenate([[0], np.cumsum(before)])
    return np.compress(seen[days] - seen[days - lags] == lags, days)


def lag_design(values: Floats, days: Ints, lags: int) -> list[Floats]:
    """Regressors in blocks of shape (batch, k, days): a constant, then `values` 1 to `lags` days before.

    Without gaps the blocks are views. Copying them into one matrix would cost more than all the products.
    """
    span = int(days[-1] - days[0] + 1)
    lagged = sliding_window_view(
        values[:, days[0] - lags : days[-1] + 1], span, axis=1
    )[:, :lags]
    constant = np.ones((1, 1, len(days)))
    if len(values) > 1:
        constant = np.broadcast_to(constant, (len(values), 1, len(days)))
    return [
        constant,
        lagged[:, ::-1]
        if span == len(days)
        else lagged[:, ::-1].take(days - days[0], axis=2),
    ]


def cross_products(left: list[Floats], right: list[Floats]) -> Floats:
    """The inner products over days of every row of `left` with every row of `right`."""
    rows = [
        np.concatenate([np.vecdot(a[:, :, None], b[:, None]) for b in right], axis=2)
        for a in left
    ]
    return np.concatenate(rows, axis=1)

"""Small linear algebra over batches of samples."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from backtests.series import Flags, Floats, Ints

# A variable depends on the earlier ones if they explain all but this share of its
# square.
SINGULAR_BELOW = 1e-10


def quadratic_form(matrices: Floats, vectors: Floats) -> tuple[Floats, Ints]:
    """Return v' M⁻ v and the rank of M, for each matrix M and vector v of a batch.

    `matrices` are positive semi-definite, of shape (batch, k, k), and `vectors` have
    shape (batch, k). M⁻ is a generalised inverse.

    This is Gaussian elimination that passes over dependent variables. Rank is judged
    against each variable's own scale, so units do not matter, and one singular sample
    does not stop the batch.
    """
    # With the batch as the last axis, each step works on contiguous memory.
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
    """Return the days in `today` whose `lags` previous days are all in `before`."""
    days = np.flatnonzero(today[lags:]) + lags
    running_count = np.concatenate([[0], np.cumsum(before)])
    return np.compress(running_count[days] - running_count[days - lags] == lags, days)


def lag_design(values: Floats, days: Ints, lags: int) -> list[Floats]:
    """Return regressors for `days`: a constant, and `values` at lags 1 to `lags`.

    `values` has shape (batch, all days). The result is two blocks, of shapes
    (batch, 1, len(days)) and (batch, lags, len(days)). Without gaps the blocks are
    views. Copying them into one matrix would cost more than all the products.
    """
    span = int(days[-1] - days[0] + 1)
    needed = values[:, days[0] - lags : days[-1] + 1]
    longest_lag_first = sliding_window_view(needed, span, axis=1)[:, :lags]
    lagged = longest_lag_first[:, ::-1]
    has_gaps = span != len(days)
    if has_gaps:
        lagged = lagged.take(days - days[0], axis=2)
    constant = np.ones((1, 1, len(days)))
    if len(values) > 1:
        constant = np.broadcast_to(constant, (len(values), 1, len(days)))
    return [constant, lagged]


def cross_products(left: list[Floats], right: list[Floats]) -> Floats:
    """Return the inner product, over days, of each row of `left` with each of `right`.

    Both are lists of blocks of shape (batch, rows, days), as `lag_design` gives them.
    The result has shape (batch, all rows of `left`, all rows of `right`).
    """
    rows = []
    for left_block in left:
        products = [
            np.vecdot(left_block[:, :, None], right_block[:, None])
            for right_block in right
        ]
        rows.append(np.concatenate(products, axis=2))
    return np.concatenate(rows, axis=1)

"""Small linear algebra over batches of samples."""

import numpy as np

from backtests.series import Flags, Floats, Ints

# A variable is dependent on the earlier ones if they explain all but this share of its square.
SINGULAR_BELOW = 1e-10


def quadratic_form(matrices: Floats, vectors: Floats) -> tuple[Floats, Ints]:
    """v' M⁻ v and the rank of M, for positive semi-definite M of shape (batch, k, k).

    Gaussian elimination that passes over dependent variables. Rank is judged against each variable's own
    scale, so units do not matter, and one singular sample does not stop the batch.
    """
    matrix = np.moveaxis(matrices, 0, -1).astype(float, order="C")
    vector = vectors.T.astype(float, order="C")
    scale = np.einsum("iib->ib", matrix).copy()
    value = np.zeros(vector.shape[1])
    rank = np.zeros(vector.shape[1], dtype=np.int64)
    for j in range(len(vector)):
        independent = matrix[j, j] > SINGULAR_BELOW * scale[j]
        inverse = np.divide(1.0, matrix[j, j], out=np.zeros_like(value), where=independent)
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


def lag_design(values: Floats, days: Ints, lags: int) -> Floats:
    """Regressors of shape (batch, 1 + lags, days): a constant, then `values` 1 to `lags` days before."""
    design = np.ones((len(values), 1 + lags, len(days)))
    unbroken = days[-1] - days[0] + 1 == len(days)
    for lag in range(1, lags + 1):
        design[:, lag] = values[:, days[0] - lag : days[-1] + 1 - lag] if unbroken else values[:, days - lag]
    return design

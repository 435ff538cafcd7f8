"""Ranks with ties, and their correlation."""

import numpy as np

from backtests.series import Floats


def centred_ranks(values: Floats) -> Floats:
    """Return each value's rank, doubled and centred on zero.

    Tied values share their mean rank. Doubling makes every rank a whole number.
    """
    order = np.argsort(values)
    ordered = values[order]
    below = ordered.searchsorted(ordered, "left")
    up_to = ordered.searchsorted(ordered, "right")
    ranks = np.empty(len(values))
    ranks[order] = below + up_to
    return ranks - len(values)


def rank_correlation(x: Floats, y: Floats) -> float:
    """Return Spearman's correlation, or 0 if either series is constant."""
    x_ranks = centred_ranks(x)
    y_ranks = centred_ranks(y)
    scale = np.sqrt((x_ranks @ x_ranks) * (y_ranks @ y_ranks))
    if scale == 0:
        return 0.0
    return float(x_ranks @ y_ranks / scale)

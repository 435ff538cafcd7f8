"""Ranks with ties, and their correlation."""

import numpy as np

from backtests.series import Floats


def centred_ranks(values: Floats) -> Floats:
    """Twice each mid-rank, less twice their mean: whole numbers."""
    order, ranks = np.argsort(values), np.empty(len(values))
    ordered = values[order]
    ranks[order] = ordered.searchsorted(ordered, "left") + ordered.searchsorted(
        ordered, "right"
    )
    return ranks - len(values)


def rank_correlation(x: Floats, y: Floats) -> float:
    a, b = centred_ranks(x), centred_ranks(y)
    return float(a @ b / (np.sqrt((a @ a) * (b @ b)) or 1.0))

"""Tail probabilities and log-likelihoods that several methods share."""

from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from backtests.series import Floats


def chi2_tail(statistic: float, df: float) -> float:
    """Return P(χ² ≥ statistic), with `df` degrees of freedom."""
    return float(special.chdtrc(df, max(statistic, 0.0)))


def normal_tail(z: float, alternative: str) -> float:
    """Return the p-value of a z score that is positive where risk is understated."""
    if alternative == "understated":
        return float(special.ndtr(-z))
    return float(2 * special.ndtr(-abs(z)))


def oriented(z: Floats, alternative: str) -> Floats:
    """Return the score in a form that is large under the alternative.

    `z` must be positive where risk is understated.
    """
    if alternative == "understated":
        return z
    return np.abs(z)


def binomial_mass(n: int, p: float) -> Floats:
    """Return P(X = k) for k = 0, ..., n, where X is binomial with chance `p`."""
    return _binomial_mass(n, p).copy()


@lru_cache(maxsize=64)
def _binomial_mass(n: int, p: float) -> Floats:
    """Compute the probabilities once. The array is shared, so callers get a copy."""
    k = np.arange(n + 1)
    log_ways = (
        special.gammaln(n + 1) - special.gammaln(k + 1) - special.gammaln(n - k + 1)
    )
    mass: Floats = np.exp(log_ways + special.xlogy(k, p) + special.xlog1py(n - k, -p))
    return mass


def fitted_loglik(counts: ArrayLike) -> Floats:
    """Return the multinomial log-likelihood at its maximum, over the last axis.

    It is Σ c log(c / n), for counts c that add up to n. Empty cells add nothing.
    """
    cells = np.asarray(counts, dtype=float)
    total = cells.sum(axis=-1)
    cell_terms = special.xlogy(cells, cells).sum(axis=-1)
    loglik: Floats = cell_terms - special.xlogy(total, total)
    return loglik


def multinomial_lr(counts: ArrayLike, probabilities: ArrayLike) -> Floats:
    """Return the likelihood-ratio statistic of cell counts, over the last axis.

    It is 2 Σ c log(c / (n p)), for counts c that add up to n, and cell probabilities p.
    """
    ratio: Floats = 2 * (
        fitted_loglik(counts) - np.asarray(counts) @ np.log(probabilities)
    )
    return np.maximum(ratio, 0.0)

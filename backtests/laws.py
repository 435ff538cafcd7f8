"""Tail probabilities and likelihoods that several methods share. All likelihoods are in logs."""

from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from backtests.series import Floats


def chi2_tail(statistic: float, df: float) -> float:
    return float(special.chdtrc(df, max(statistic, 0.0)))


def normal_tail(z: float, alternative: str) -> float:
    """The p-value of a z score that is positive where risk is understated."""
    return float(
        special.ndtr(-z) if alternative == "understated" else 2 * special.ndtr(-abs(z))
    )


def oriented(z: Floats, alternative: str) -> Floats:
    """A score that is positive where risk is understated, turned to be large under the alternative."""
    return z if alternative == "understated" else np.abs(z)


def binomial_mass(n: int, p: float) -> Floats:
    """P(X = k) for k = 0, ..., n."""
    return _binomial_mass(n, p).copy()


@lru_cache(maxsize=64)
def _binomial_mass(n: int, p: float) -> Floats:
    k = np.arange(n + 1)
    ways = special.gammaln(n + 1) - special.gammaln(k + 1) - special.gammaln(n - k + 1)
    mass: Floats = np.exp(ways + special.xlogy(k, p) + special.xlog1py(n - k, -p))
    return mass


def fitted_loglik(counts: ArrayLike) -> Floats:
    """The multinomial log-likelihood at its maximum, over the last axis. Empty cells add nothing."""
    cells = np.asarray(counts, dtype=float)
    total = cells.sum(axis=-1)
    loglik: Floats = special.xlogy(cells, cells).sum(axis=-1) - special.xlogy(
        total, total
    )
    return loglik


def multinomial_lr(counts: ArrayLike, probabilities: ArrayLike) -> Floats:
    """The likelihood-ratio statistic of cell counts against cell probabilities, over the last axis."""
    ratio: Floats = 2 * (
        fitted_loglik(counts) - np.asarray(counts) @ np.log(probabilities)
    )
    return np.maximum(ratio, 0.0)

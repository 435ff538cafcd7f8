"""Z-tests of the mean of spectrally transformed PITs."""

import numpy as np

from backtests.catalogue import Question, method
from backtests.laws import binomial_mass, chi2_tail, normal_tail, oriented
from backtests.montecarlo import Sampling
from backtests.parameters import Alternative, Level, Window
from backtests.result import Outcome, ParameterError, direction_of
from backtests.series import Floats, Series
from backtests.spectral.kernels import (
    NARROW,
    SOURCE,
    KernelChoice,
    Kernels,
    build,
    moments,
    totals,
)
from backtests.spectral.spurious import Clean, observed_pits


def z_scores(kernels: Kernels, pits: Floats) -> Floats:
    """Equation (5) for each kernel, of shape (batch, kernels)."""
    (mean, covariance), n = moments(kernels), pits.shape[1]
    return np.asarray(
        (totals(kernels, pits) - n * mean) / np.sqrt(n * covariance.diagonal())
    )


@method(
    "Spectral Z-test",
    Question.TAIL,
    inputs="PITs",
    hypothesis="PITs are uniform wherever the kernels put weight.",
    source=SOURCE,
)
def spectral(
    series: Series,
    sampling: Sampling,
    kernel: KernelChoice = "ZU",
    window: Window = NARROW,
    level: Level = 0.99,
    alternative: Alternative = "two_sided",
    clean: Clean = False,
) -> Outcome:
    """Counts exceptions over a whole range of levels at once, weighted by a kernel.

    The statistic is Z of (5) for one kernel, and the chi-squared T of (6) for several.
    """
    kernels = build(kernel, window, level)
    if len(kernels) > 1 and alternative != "two_sided":
        raise ParameterError(
            "spectral: a test with several kernels has no one-sided form"
        )
    pits = observed_pits(series, clean)
    n, (mean, covariance), scores = (
        pits.shape[1],
        moments(kernels),
        z_scores(kernels, pits)[0],
    )
    scale = np.sqrt(covariance.diagonal())
    details = {
        "z": scores,
        "mean": mean + scores * scale / np.sqrt(n),
        "expected": mean,
    }
    direction = direction_of(scores.sum())

    if len(kernels) > 1:
        precision = np.linalg.inv(covariance / (scale[:, None] * scale))

        def square(z: Floats) -> Floats:
            return np.asarray(((z @ precision) * z).sum(axis=-1))

        value = float(square(scores))
        finite = sampling.monte_carlo(
            value, lambda u: square(z_scores(kernels, u)), ("spectral", kernels), n
        )
        return Outcome(
            n, value, finite, chi2_tail(value, len(kernels)), direction, details
        )

    (extreme,) = oriented(scores, alternative)
    if len(kernels[0].breaks) == 1:  # a count of exceptions
        possible = (np.arange(n + 1) - n * mean) / (np.sqrt(n) * scale)
        finite = sampling.exact(
            extreme,
            oriented(possible, alternative),
            binomial_mass(n, 1 - kernels[0].breaks[0]),
        )
    else:
        identity = ("spectral", kernels, alternative)
        finite = sampling.monte_carlo(
            extreme,
            lambda u: oriented(z_scores(kernels, u)[:, 0], alternative),
            identity,
            n,
        )
    return Outcome(
        n, scores[0], finite, normal_tail(scores[0], alternative), direction, details
    )

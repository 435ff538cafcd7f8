"""Z-tests of the mean of spectrally transformed PITs."""

import numpy as np

from backtests.catalogue import Question, method
from backtests.laws import binomial_mass, chi2_tail, normal_tail, oriented
from backtests.montecarlo import Sampling
from backtests.parameters import Alternative, Level, Window
from backtests.reads import Reads
from backtests.result import Outcome, ParameterError, PValue, direction_of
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
    """Return Z of (5) for each kernel, of shape (batch, kernels).

    On n days, Z = (ΣW − nμ) / √(nσ²), where μ and σ² are W's moments under the null.
    """
    mean, covariance = moments(kernels)
    n = pits.shape[1]
    excess = totals(kernels, pits) - n * mean
    return np.asarray(excess / np.sqrt(n * covariance.diagonal()))


def _joint_test(
    kernels: Kernels, scores: Floats, n: int, sampling: Sampling
) -> tuple[float, PValue | None]:
    """Return T of (6) for several kernels' Z scores, and its finite-sample p-value.

    T = Z'R⁻¹Z, where R is the correlation matrix of the kernels' W.
    """
    _, covariance = moments(kernels)
    scale = np.sqrt(covariance.diagonal())
    precision = np.linalg.inv(covariance / (scale[:, None] * scale))

    def square(z: Floats) -> Floats:
        return np.asarray(((z @ precision) * z).sum(axis=-1))

    value = float(square(scores))
    finite = sampling.monte_carlo(
        value,
        lambda uniforms: square(z_scores(kernels, uniforms)),
        ("spectral", kernels),
        n,
    )
    return value, finite


def _single_p_value(
    kernels: Kernels, scores: Floats, n: int, sampling: Sampling, alternative: str
) -> PValue | None:
    """Return the finite-sample p-value of Z for a test with just one kernel."""
    (kernel,) = kernels
    (extreme,) = oriented(scores, alternative)
    if len(kernel.breaks) == 1:
        # All the weight is on one level, so ΣW counts exceptions and is binomial.
        (level,) = kernel.breaks
        mean, covariance = moments(kernels)
        scale = np.sqrt(covariance.diagonal())
        possible_scores = (np.arange(n + 1) - n * mean) / (np.sqrt(n) * scale)
        support = oriented(possible_scores, alternative)
        return sampling.exact(extreme, support, binomial_mass(n, 1 - level))
    return sampling.monte_carlo(
        extreme,
        lambda uniforms: oriented(z_scores(kernels, uniforms)[:, 0], alternative),
        ("spectral", kernels, alternative),
        n,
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
    n = pits.shape[1]
    (scores,) = z_scores(kernels, pits)
    if len(kernels) > 1:
        value, finite = _joint_test(kernels, scores, n, sampling)
        asymptotic = chi2_tail(value, len(kernels))
    else:
        (value,) = scores
        finite = _single_p_value(kernels, scores, n, sampling, alternative)
        asymptotic = normal_tail(value, alternative)
    mean, covariance = moments(kernels)
    scale = np.sqrt(covariance.diagonal())
    details = {
        "z": scores,
        "mean": mean + scores * scale / np.sqrt(n),
        "expected": mean,
    }
    direction = direction_of(scores.sum())
    reads = Reads(pit_kernels=kernels)
    return Outcome(n, value, finite, asymptotic, direction, details, reads=reads)

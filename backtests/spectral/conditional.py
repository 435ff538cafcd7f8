"""Martingale-difference tests of whether past PITs predict today's transformed PIT.

They follow section 5 and appendix B of the paper.
"""

from collections.abc import Callable, Sequence
from typing import Annotated, Any

import numpy as np

from backtests.catalogue import Question, method
from backtests.laws import chi2_tail
from backtests.linear import cross_products, lag_design, lagged_days, quadratic_form
from backtests.montecarlo import Sampling
from backtests.parameters import (
    MAX_LAGS,
    Level,
    Parameter,
    Window,
    choice,
    read_integer,
    read_list,
)
from backtests.reads import Reads
from backtests.result import NotApplicable, Outcome, ParameterError, direction_of
from backtests.series import Floats, Ints, Series, present
from backtests.spectral.kernels import (
    MAX_KERNELS,
    NARROW,
    SOURCE,
    KernelChoice,
    Kernels,
    build,
    centred,
    moments,
)
from backtests.spectral.spurious import Clean, cleaned_pits


def _in_either_tail(pit: Floats, level: float) -> Floats:
    """Return 1 for each PIT from `level` up or from 1 − `level` down, and else 0."""
    # The small addition makes up for rounding in 1 − level.
    return ((pit >= level) | (pit <= 1 - level + 1e-15)).astype(float)


# How a past PIT becomes a regressor: Table 4, with `level` in the place of its 0.99.
TRANSFORMS: dict[str, Callable[[Floats, float], Floats]] = {
    "DQ": lambda pit, level: (pit >= level).astype(float),
    "V.BIN": _in_either_tail,
    "V.4": lambda pit, _: np.square(np.square(2 * pit - 1)),
    "V.half": lambda pit, _: np.sqrt(np.abs(2 * pit - 1)),
}


def _read_lags(value: Any) -> int | list[int]:
    """Return the `lags` parameter as a number or a list, or raise ValueError."""
    if np.ndim(value) == 0:
        return read_integer(value, 0, MAX_LAGS)
    # One name can stand for up to three kernels.
    entries = read_list(value, 1, 3 * MAX_KERNELS)
    return [read_integer(lags, 0, MAX_LAGS) for lags in entries]


KernelLags = Annotated[
    int | Sequence[int],
    Parameter(
        "Lagged PITs to condition on",
        f"a number from 0 to {MAX_LAGS}, or a list with one a kernel",
        _read_lags,
    ),
]


def _lags_by_kernel(lags: int | Sequence[int], kernels: Kernels) -> list[int]:
    """Return the number of lags of each kernel. A single number applies to all."""
    if isinstance(lags, int):
        return [lags] * len(kernels)
    if len(lags) != len(kernels):
        raise ParameterError(
            f"spectral_conditional: lags has {len(lags)} entries "
            f"for {len(kernels)} kernels"
        )
    return list(lags)


def _wald_statistic(
    kernels: Kernels,
    lags_by_kernel: list[int],
    days: Ints,
    transform: Callable[[Floats], Floats],
) -> Callable[[Floats, Floats], Floats]:
    """Return a function that computes the statistic of (B.2) and (B.4) on `days`.

    Y of (B.1) holds each kernel's W − μ times each of its regressors: a constant, and
    the transformed PITs of the days before. The statistic is the quadratic form of ΣY
    in the inverse of its covariance, and is NaN where that is singular.

    The function takes the PITs to test and the PITs to use as regressors, both of shape
    (batch, all days), and returns a value for each row.
    """
    _, covariance = moments(kernels)
    longest = max(lags_by_kernel)
    today: Ints | slice = days
    if days[-1] - days[0] < len(days):
        # The days have no gaps, so a slice can pick them without a copy.
        today = slice(days[0], days[-1] + 1)
    # For each element of Y, these are its kernel and its lag. Lag 0 is the constant.
    sizes = [lags + 1 for lags in lags_by_kernel]
    owner = np.repeat(np.arange(len(kernels)), sizes)
    lag = np.concatenate([np.arange(size) for size in sizes])

    def statistic(pits: Floats, past: Floats) -> Floats:
        design = lag_design(transform(past), days, longest)
        sums = cross_products(design, [centred(kernels, pits[:, today])])
        gram = cross_products(design, design)[:, lag[:, None], lag]
        value, rank = quadratic_form(
            covariance[owner[:, None], owner] * gram, sums[:, lag, owner]
        )
        return np.where(rank == len(lag), value, np.nan)

    return statistic


@method(
    "Conditional spectral test",
    Question.CLUSTERING,
    inputs="PITs",
    hypothesis=(
        "PITs are uniform where the kernels put weight, "
        "whatever the previous days' PITs were."
    ),
    source=SOURCE,
)
def spectral_conditional(
    series: Series,
    sampling: Sampling,
    kernel: KernelChoice = "ZU",
    window: Window = NARROW,
    level: Level = 0.99,
    cvt: Annotated[str, choice("How past PITs enter", *TRANSFORMS)] = "V.4",
    lags: KernelLags = 4,
    clean: Clean = False,
) -> Outcome:
    """Asks whether recent large moves predict tail losses, as when a model is slow to
    see volatility.

    `cvt` is the paper's conditioning variable transformation.
    """
    kernels = build(kernel, window, level)
    lags_by_kernel = _lags_by_kernel(lags, kernels)
    longest = max(lags_by_kernel)
    tested, regressors = cleaned_pits(series, clean)
    observed = present(tested)
    has_regressor = present(regressors)
    days = lagged_days(observed, has_regressor, longest)
    n = len(days)
    if n < longest + 2:
        raise NotApplicable(
            f"needs {longest + 2} days that each follow {longest} observed days", n
        )
    statistic = _wald_statistic(
        kernels, lags_by_kernel, days, lambda pits: TRANSFORMS[cvt](pits, level)
    )
    (value,) = statistic(tested[None], regressors[None])
    if np.isnan(value):
        raise NotApplicable(
            f"the sample matrix is singular: {cvt} hardly varies over these days", n
        )
    degrees = sum(lags_by_kernel) + len(kernels)
    gaps = np.flatnonzero(~has_regressor).tolist()
    finite = sampling.monte_carlo(
        value,
        lambda uniforms: statistic(uniforms, uniforms),
        ("spectral_conditional", kernels, level, cvt, lags_by_kernel, gaps),
        observed,
        footprint=n * (longest // 2 + len(kernels)) + degrees**2,
    )
    direction = direction_of(centred(kernels, tested[None, days]).sum())
    asymptotic = chi2_tail(value, degrees)
    details = {"df": degrees}
    reads = Reads(pit_kernels=kernels)
    return Outcome(n, value, finite, asymptotic, direction, details, reads=reads)

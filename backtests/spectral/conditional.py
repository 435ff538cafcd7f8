"""Martingale-difference tests: can past PITs predict today's transformed PIT? (Section 5, appendix B.)"""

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
from backtests.result import NotApplicable, Outcome, ParameterError, direction_of
from backtests.series import Floats, Series, present
from backtests.spectral.kernels import (
    MAX_KERNELS,
    NARROW,
    SOURCE,
    KernelChoice,
    build,
    centred,
    moments,
)
from backtests.spectral.spurious import Clean, cleaned_pits

# Table 4, with `level` in the place of its 0.99.
TRANSFORMS: dict[str, Callable[[Floats, float], Floats]] = {
    "DQ": lambda pit, level: (pit >= level).astype(float),
    "V.BIN": lambda pit, level: ((pit >= level) | (pit <= 1 - level + 1e-15)).astype(
        float
    ),
    "V.4": lambda pit, _: np.square(np.square(2 * pit - 1)),
    "V.half": lambda pit, _: np.sqrt(np.abs(2 * pit - 1)),
}


def _read_lags(value: Any) -> int | list[int]:
    if np.ndim(value) == 0:
        return read_integer(value, 0, MAX_LAGS)
    return [
        read_integer(lags, 0, MAX_LAGS) for lags in read_list(value, 1, 3 * MAX_KERNELS)
    ]


KernelLags = Annotated[
    int | Sequence[int],
    Parameter(
        "Lagged PITs to condition on",
        f"a number from 0 to {MAX_LAGS}, or a list with one a kernel",
        _read_lags,
    ),
]


@method(
    "Conditional spectral test",
    Question.CLUSTERING,
    inputs="PITs",
    hypothesis="PITs are uniform where the kernels put weight, whatever the previous days' PITs were.",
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
    """Asks whether recent large moves predict tail losses, as when a model is slow to see volatility."""
    kernels = build(kernel, window, level)
    each = [lags] * len(kernels) if isinstance(lags, int) else list(lags)
    if len(each) != len(kernels):
        raise ParameterError(
            f"spectral_conditional: lags has {len(each)} entries for {len(kernels)} kernels"
        )
    tested, regressors = cleaned_pits(series, clean)
    observed, known, longest = present(tested), present(regressors), max(each)
    days = lagged_days(observed, known, longest)
    if len(days) < longest + 2:
        raise NotApplicable(
            f"needs {longest + 2} days that each follow {longest} observed days",
            len(days),
        )
    _, covariance = moments(kernels)
    today = (
        slice(days[0], days[-1] + 1) if days[-1] - days[0] < len(days) else days
    )  # a slice copies nothing
    # The elements of Y in (B.1): which kernel each belongs to, and which regressor.
    owner, lag = np.array(
        [(i, j) for i, count in enumerate(each) for j in range(count + 1)]
    ).T

    def statistic(pits: Floats, past: Floats) -> Floats:
        design = lag_design(TRANSFORMS[cvt](past, level), days, longest)
        sums = cross_products(design, [centred(kernels, pits[:, today])])
        gram = cross_products(design, design)[:, lag[:, None], lag]
        # (B.2), (B.4)
        value, rank = quadratic_form(
            covariance[owner[:, None], owner] * gram, sums[:, lag, owner]
        )
        return np.where(rank == len(lag), value, np.nan)

    (value,) = statistic(tested[None], regressors[None])
    if np.isnan(value):
        raise NotApplicable(
            f"the sample matrix is singular: {cvt} hardly varies over these days",
            len(days),
        )
    identity = (
        "spectral_conditional",
        kernels,
        level,
        cvt,
        each,
        np.flatnonzero(~known).tolist(),
    )
    footprint = len(days) * (longest // 2 + len(kernels)) + len(lag) ** 2
    return Outcome(
        len(days),
        value,
        sampling.monte_carlo(
            value, lambda u: statistic(u, u), identity, observed, footprint
        ),
        chi2_tail(value, len(lag)),
        direction_of(centred(kernels, tested[None, days]).sum()),
        {"df": len(lag)},
    )

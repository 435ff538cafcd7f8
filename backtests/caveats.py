"""Adds a warning to a result whose null distribution may not fit what it read.

Each test says what it read in its outcome's `reads`. A caveat concerns a test only if
the fault lies in those inputs, at those levels.
"""

from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np
from scipy import special

from backtests.catalogue import Method
from backtests.light.grid import THREE_DECIMALS, grid_size
from backtests.oddities import rounding_unit, tied_days, zero_days
from backtests.reads import LOSS_SIZES, Reads
from backtests.regression.reference import is_pinned_down
from backtests.result import AMBER_AT, RED_AT, Result
from backtests.series import LEVEL_TOLERANCE, Series, present
from backtests.spectral.kernels import Beta, Discrete, Kernels, moments

OPEN_SHAPE = (
    "The forecasts do not pin down the shape of the tail, so this p-value may be too "
    "small. It is red only if there are also far too many exceptions."
)
TIES = (
    "Losses tie with VaR, or amounts are coarsely rounded, so a correct model has "
    "fewer exceptions than this test expects."
)
FEW_SCENARIOS = (
    "Forecasts from a limited set of scenarios are noisier than this test expects, "
    "so this p-value may be too small."
)
COARSE_PITS = "The PITs lie on a grid or on atoms, so this p-value may be too small."
INTERPOLATED = (
    "The forecasts may be interpolated among a year's scenarios. Such forecasts are "
    "passed more often than they promise, so this p-value may be too small."
)
# A statistic that is off by this many standard errors rejects 8% of correct models in
# a one-sided test at 5%. From there on, a test counts as oversized.
HARMFUL_SHIFT = 0.25


@dataclass(frozen=True)
class _Faults:
    """The ways in which a series departs from what the tests' null laws assume."""

    grid: int  # the size of the PITs' grid, or 0
    atoms_reach: float  # the highest PIT on an atom, or −1 if there is no atom
    tied_levels: list[float]  # those at which a loss ties with VaR
    is_rounded: bool
    has_open_shape: bool


def _faults_of(series: Series) -> _Faults:
    """Return the faults of a series whose PITs have been spread over their atoms."""
    is_rounded = bool(rounding_unit(series))
    tied_levels = [level for level in series.var if tied_days(series, level).any()]
    grid = 0
    atoms_reach = -1.0
    if series.pit is not None:
        grid = grid_size(series.pit)
        on_zero = zero_days(series) & present(series.pit)
        atoms_reach = float(np.max(series.pit, where=on_zero, initial=-1.0))
        # Rounded amounts tie with VaR by chance, so their ties show no atom.
        if tied_levels and not is_rounded:
            atoms_reach = 1.0
    has_open_shape = not is_pinned_down(series)
    return _Faults(grid, atoms_reach, tied_levels, is_rounded, has_open_shape)


def _pit_kernels(reads: Reads) -> Kernels:
    """Return every way in which a test weighted the PITs, each as a kernel."""
    counts = [Discrete((level,), (1.0,)) for level in reads.pit_levels]
    depths = [Beta(1, 1, low, high) for low, high in reads.pit_windows]
    return (*counts, *depths, *reads.pit_kernels)


@lru_cache(maxsize=1024)
def _daily_shift(kernels: Kernels, grid: int) -> float:
    """Return how far a grid moves the kernels' means, in one day's standard errors.

    A correct model's loss takes each of the `grid` + 1 ranks equally often. The result
    is the Mahalanobis distance of the means under that law from those of uniform PITs.
    """
    ranks = np.arange(grid + 1) / grid
    mean, covariance = moments(kernels)
    shift = np.array([kernel(ranks).mean() for kernel in kernels]) - mean
    # A caveat must not fail a test, so kernels that nearly coincide are allowed for.
    squared_distance = shift @ np.linalg.pinv(covariance, hermitian=True) @ shift
    return float(np.sqrt(abs(squared_distance)))


def _are_pits_too_coarse(kernels: Kernels, days: int, faults: _Faults) -> bool:
    """Return whether atoms or a grid disturb a test that weights PITs by `kernels`."""
    lowest_level = min(kernel.breaks[0] for kernel in kernels)
    if faults.atoms_reach >= lowest_level:
        return True
    if not faults.grid:
        return False
    return bool(np.sqrt(days) * _daily_shift(kernels, faults.grid) >= HARMFUL_SHIFT)


def _is_tied(level: float, faults: _Faults) -> bool:
    """Return whether ties or rounding hide exceptions of the VaR at this level."""
    if faults.is_rounded:
        return True
    return any(abs(level - tied) < LEVEL_TOLERANCE for tied in faults.tied_levels)


def _may_be_interpolation(result: Result, faults: _Faults) -> bool:
    """Return whether a spreadsheet's interpolated forecasts could explain the result.

    Their only sign is PITs of three decimals, which plain rounding gives too. On so
    weak a sign, only a test that rejects the model is warned.
    """
    is_rejected = result.p_value is not None and result.p_value <= AMBER_AT
    return faults.grid == THREE_DECIMALS and is_rejected


def _caveat(result: Result, reads: Reads, faults: _Faults) -> str | None:
    """Return the caveat that concerns a test which read these inputs, if one does."""
    if reads.loss_sizes and faults.has_open_shape:
        return OPEN_SHAPE
    if reads.loss_sizes and faults.grid:
        return FEW_SCENARIOS
    if any(_is_tied(level, faults) for level in reads.var_levels):
        return TIES
    kernels = _pit_kernels(reads)
    if kernels and _are_pits_too_coarse(kernels, result.n, faults):
        return COARSE_PITS
    if (kernels or reads.var_levels) and _may_be_interpolation(result, faults):
        return INTERPOLATED
    return None


def _has_far_too_many_exceptions(series: Series) -> bool:
    """Return whether the count of losses beyond any one VaR or ES is red by itself.

    The binomial test holds under any shape of the tail. For ES it assumes that under
    half of a tail lies beyond its own ES.
    """
    limits = [(var, 1 - level) for level, var in series.var.items()]
    limits += [(es, (1 - level) / 2) for level, es in series.es.items()]
    loss = -series.need_pnl()
    for limit, daily_chance in limits:
        count = int(np.sum(loss > limit))
        days = int(present(loss, limit).sum())
        if count and special.bdtrc(count - 1, days, daily_chance) <= RED_AT:
            return True
    return False


def warned(result: Result, reads: Reads, series: Series) -> Result:
    """Return the result with its caveat, if it has one, in `details["warning"]`.

    Where the shape of the tail is open, red becomes amber unless there are far too many
    exceptions.
    """
    if result.p_value is None:
        return result
    faults = series.remember("faults", (), lambda: _faults_of(series))
    caveat = _caveat(result, reads, faults)
    if not caveat:
        return result

    warning = caveat
    if result.details.get("warning"):
        warning = f"{result.details['warning']} {caveat}"
    light = result.light
    if (
        caveat == OPEN_SHAPE
        and light == "red"
        and not _has_far_too_many_exceptions(series)
    ):
        light = "amber"
    return replace(result, light=light, details=result.details | {"warning": warning})


def with_caveat(result: Result, method: Method, series: Series) -> Result:
    """Return the result with its caveat, for a caller who has no `Reads`.

    Releases offered this. It infers what the test read from the package of `backtests`
    that defines the method, so it is less precise than `warned`.
    """
    family = method.function.__module__.split(".")[1]
    reads = Reads()
    if family == "regression":
        reads = LOSS_SIZES
    elif result.details.get("source") == "var":
        reads = Reads(var_levels=tuple(series.var))
    elif family in ("var", "multilevel", "spectral", "shortfall"):
        reads = Reads(pit_levels=(result.params.get("level", 0.99),))
    return warned(result, reads, series)

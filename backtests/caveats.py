"""Adds a warning to any result whose null distribution may not fit the days."""

from dataclasses import replace

import numpy as np
from scipy import special

from backtests.catalogue import Method
from backtests.light.grid import grid_size
from backtests.oddities import rounding_unit, tied_days, zero_days
from backtests.regression.reference import is_pinned_down
from backtests.result import RED_AT, Result
from backtests.series import Series, present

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


def _caveats_by_family(series: Series) -> dict[str, str]:
    """Return the caveat of each family of methods that needs one on this series."""
    has_ties = bool(rounding_unit(series)) or any(
        tied_days(series, level).any() for level in series.var
    )
    has_pits = series.pit is not None
    is_on_grid = series.pit is not None and bool(grid_size(series.pit))
    is_on_atoms = has_pits and (has_ties or zero_days(series).any())

    caveats = {}
    if is_on_grid or is_on_atoms:
        for family in ("var", "multilevel", "spectral", "shortfall"):
            caveats[family] = COARSE_PITS
    if has_ties:
        # For tests of exceptions, this takes the place of the caveat on PITs.
        for family in ("var", "multilevel"):
            caveats[family] = TIES
    if not is_pinned_down(series):
        caveats["regression"] = OPEN_SHAPE
    elif is_on_grid:
        caveats["regression"] = FEW_SCENARIOS
    return caveats


def with_caveat(result: Result, method: Method, series: Series) -> Result:
    """Return the result with its caveat, if it has one, in `details["warning"]`.

    A method's family is the package of `backtests` that defines it. Where the shape of
    the tail is open, red becomes amber unless there are far too many exceptions.
    """
    family = method.function.__module__.split(".")[1]
    caveats = series.remember("caveats", (), lambda: _caveats_by_family(series))
    caveat = caveats.get(family)
    if not caveat or result.p_value is None:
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

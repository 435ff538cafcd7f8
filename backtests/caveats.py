"""Marks a result whose null law may not fit these days, whichever method gave it."""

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
    "The forecasts do not pin down the shape of the tail, so this p-value may be too small. "
    "It is red only if there are also far too many exceptions."
)
TIES = (
    "Losses tie with VaR, or amounts are coarsely rounded, so a correct model has fewer exceptions "
    "than this test expects."
)
FEW_SCENARIOS = (
    "Forecasts from a limited set of scenarios are noisier than this test expects, "
    "so this p-value may be too small."
)
COARSE_PITS = "The PITs lie on a grid or on atoms, so this p-value may be too small."


def _too_many(series: Series) -> bool:
    """By a count that holds under any shape. Under half of a tail lies beyond its own ES."""
    limits = [
        *((var, 1 - level) for level, var in series.var.items()),
        *((es, (1 - level) / 2) for level, es in series.es.items()),
    ]
    loss = -series.need_pnl()
    counts = (
        (int(np.sum(loss > limit)), int(present(loss, limit).sum()), share)
        for limit, share in limits
    )
    return any(
        count and special.bdtrc(count - 1, days, share) <= RED_AT
        for count, days, share in counts
    )


def _caveats(series: Series) -> dict[str, str]:
    """For each family of methods."""
    ties = bool(rounding_unit(series)) or any(
        tied_days(series, level).any() for level in series.var
    )
    on_grid = series.pit is not None and bool(grid_size(series.pit))
    coarse = on_grid or (series.pit is not None and (ties or zero_days(series).any()))
    on_exceptions = TIES if ties else COARSE_PITS if coarse else ""
    return {
        "regression": FEW_SCENARIOS * on_grid if is_pinned_down(series) else OPEN_SHAPE,
        **dict.fromkeys(("var", "multilevel"), on_exceptions),
        **dict.fromkeys(("spectral", "shortfall"), COARSE_PITS if coarse else ""),
    }


def with_caveat(result: Result, method: Method, series: Series) -> Result:
    family = method.function.__module__.split(".")[1]
    caveat = series.remember("caveats", (), lambda: _caveats(series)).get(family)
    if not caveat or result.p_value is None:
        return result
    warning = " ".join(filter(None, (result.details.get("warning"), caveat)))
    is_unsure = caveat == OPEN_SHAPE and result.light == "red" and not _too_many(series)
    return replace(
        result,
        light="amber" if is_unsure else result.light,
        details=result.details | {"warning": warning},
    )

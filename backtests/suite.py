"""The standard suite: the tests that a portfolio gets when nobody chooses."""

from collections.abc import Iterator
from typing import Any

from backtests.catalogue import METHODS
from backtests.series import Series

Test = tuple[str, dict[str, Any]]

REGULATORY_LEVELS = (0.99, 0.975)


def standard_suite(series: Series, *, seed: int | None = None, draws: int | None = None) -> list[Test]:
    """The methods and parameters that these inputs allow, in a fixed order."""
    sampling = {name: value for name, value in (("seed", seed), ("draws", draws)) if value is not None}
    return [
        (name, params | sampling if METHODS[name].simulates else params)
        for name, params in _single_level(series)
    ]


def _single_level(series: Series) -> Iterator[Test]:
    levels = [level for level in REGULATORY_LEVELS if _has_exceptions(series, level)]
    if not levels and series.pnl is not None:
        levels = sorted(series.var, reverse=True)[:2]
    for level in levels:
        yield "binomial", {"level": level, "alternative": "understated"}
        yield "kupiec", {"level": level}
        yield "christoffersen", {"level": level, "hypothesis": "ind"}
        yield "christoffersen", {"level": level, "hypothesis": "cc"}
        for name in ("first_failure", "time_between_failures", "duration", "dynamic_quantile"):
            yield name, {"level": level}


def _has_exceptions(series: Series, level: float) -> bool:
    return series.pit is not None or (series.pnl is not None and series.var_at(level) is not None)

"""The standard suite: the tests that a portfolio gets when nobody chooses."""

from collections.abc import Iterator
from typing import Any

from backtests.catalogue import METHODS
from backtests.multilevel.sample import default_levels
from backtests.regression.multi_quantile import HYPOTHESES
from backtests.regression.quantile_model import ES_LEVEL, tail_levels
from backtests.series import Series
from backtests.spectral.conditional import TRANSFORMS
from backtests.spectral.kernels import NAMES, NARROW, WIDE

Test = tuple[str, dict[str, Any]]

REGULATORY_LEVELS = (0.99, 0.975)


def standard_suite(
    series: Series, *, seed: int | None = None, draws: int | None = None
) -> list[Test]:
    """The methods and parameters that these inputs allow, in a fixed order."""
    sampling = {
        name: value
        for name, value in (("seed", seed), ("draws", draws))
        if value is not None
    }
    tests = [
        test
        for family in (
            _single_level,
            _multilevel,
            _on_pits,
            _on_es,
            _on_quantiles,
            _against_benchmark,
        )
        for test in family(series)
    ]
    return [
        (name, params | sampling if METHODS[name].simulates else params)
        for name, params in tests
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
        for name in (
            "first_failure",
            "time_between_failures",
            "duration",
            "dynamic_quantile",
        ):
            yield name, {"level": level}


def _multilevel(series: Series) -> Iterator[Test]:
    levels = list(default_levels(series))
    if len(levels) < 2 or not all(_has_exceptions(series, level) for level in levels):
        return
    yield "perignon_smith", {"levels": levels}
    yield "multinomial", {"levels": levels}
    yield "hurlin_tokpavi", {"levels": levels}
    for hypothesis in ("ind", "cc"):
        yield "multilevel_markov", {"levels": levels, "hypothesis": hypothesis}
    for form in ("pearson", "lr"):
        yield "multilevel_pearson", {"levels": levels, "form": form}


def _on_pits(series: Series) -> Iterator[Test]:
    if series.pit is None:
        return
    yield "spectral", {"kernel": "BIN"}  # these two do not depend on the window
    yield "spectral_lr", {"kind": "LR1"}
    for window in (list(NARROW), list(WIDE)):
        yield from (
            ("spectral", {"kernel": name, "window": window})
            for name in NAMES
            if name != "BIN"
        )
        yield from (
            ("spectral_lr", {"kind": kind, "window": window})
            for kind in ("LR2", "LR3", "LRB")
        )
    for cvt in TRANSFORMS:
        yield (
            "spectral_conditional",
            {"kernel": "ZU", "window": list(NARROW), "cvt": cvt},
        )
        yield (
            "spectral_conditional",
            {"kernel": "ZLL", "window": list(WIDE), "cvt": cvt, "lags": [4, 0]},
        )
    yield from (("uniformity", {"kind": kind}) for kind in ("ks", "cvm", "ad"))
    yield "es_exact", {}
    yield "es_traffic_light", {}
    yield "du_escanciano", {"lags": 0}
    yield "du_escanciano", {"lags": 5}
    if series.pnl is not None and series.var_at(0.99) is not None:
        yield "spurious_pit", {}


def _on_es(series: Series) -> Iterator[Test]:
    if series.pnl is None or not series.es:
        return
    level = min(series.es, key=lambda own: abs(own - ES_LEVEL))
    sides = [
        {"level": level, "alternative": side} for side in ("two_sided", "understated")
    ]
    yield "esr", {"level": level, "version": "strict"}
    yield from (("esr", side | {"version": "intercept"}) for side in sides)
    if series.var_at(level) is None:
        return
    yield "esr", {"level": level, "version": "auxiliary"}
    for weighted in (False, True) if series.volatility is not None else (False,):
        for side in sides:
            yield "exceedance_residual", side | {"standardized": weighted}
            yield (
                "conditional_calibration",
                side | {"kind": "general" if weighted else "simple"},
            )
    yield from (
        ("acerbi_szekely", {"level": level, "kind": kind})
        for kind in ("Z1", "Z2", "ridge")
    )


def _on_quantiles(series: Series) -> Iterator[Test]:
    if series.pnl is not None and tail_levels(series):
        yield from (
            ("multi_quantile", {"hypothesis": hypothesis}) for hypothesis in HYPOTHESES
        )
        yield "adjusted_es", {"daily": False}


def _against_benchmark(series: Series) -> Iterator[Test]:
    if series.pnl is not None and series.var:
        yield "benchmark", {}


def _has_exceptions(series: Series, level: float) -> bool:
    return series.pit is not None or (
        series.pnl is not None and series.var_at(level) is not None
    )

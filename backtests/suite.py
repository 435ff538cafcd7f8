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

# A method's name, and its parameters.
Test = tuple[str, dict[str, Any]]

REGULATORY_LEVELS = (0.99, 0.975)


def standard_suite(
    series: Series, *, seed: int | None = None, draws: int | None = None
) -> list[Test]:
    """Return the methods and parameters that these inputs allow, in a fixed order.

    `seed` and `draws`, if given, are passed to every method that simulates.
    """
    sampling = {}
    if seed is not None:
        sampling["seed"] = seed
    if draws is not None:
        sampling["draws"] = draws
    families = (
        _single_level,
        _multilevel,
        _on_pits,
        _on_es,
        _on_quantiles,
        _against_benchmark,
    )
    tests = []
    for family in families:
        for name, params in family(series):
            if METHODS[name].simulates:
                params = params | sampling
            tests.append((name, params))
    return tests


def _single_level(series: Series) -> Iterator[Test]:
    """Yield the tests of exceptions at each regulatory level that the series has.

    If it has neither, they are run at its two highest levels of VaR.
    """
    levels = [
        level for level in REGULATORY_LEVELS if _can_count_exceptions(series, level)
    ]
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
    """Yield the tests of exceptions at several levels together."""
    levels = list(default_levels(series))
    if len(levels) < 2 or not all(
        _can_count_exceptions(series, level) for level in levels
    ):
        return
    yield "perignon_smith", {"levels": levels}
    yield "multinomial", {"levels": levels}
    yield "hurlin_tokpavi", {"levels": levels}
    for hypothesis in ("ind", "cc"):
        yield "multilevel_markov", {"levels": levels, "hypothesis": hypothesis}
    for form in ("pearson", "lr"):
        yield "multilevel_pearson", {"levels": levels, "form": form}


def _on_pits(series: Series) -> Iterator[Test]:
    """Yield the tests that need PITs."""
    if series.pit is None:
        return
    yield "spectral", {"kernel": "BIN"}  # these two do not depend on the window
    yield "spectral_lr", {"kind": "LR1"}
    for window in (list(NARROW), list(WIDE)):
        for kernel in NAMES:
            if kernel != "BIN":
                yield "spectral", {"kernel": kernel, "window": window}
        for kind in ("LR2", "LR3", "LRB"):
            yield "spectral_lr", {"kind": kind, "window": window}
    for cvt in TRANSFORMS:
        yield (
            "spectral_conditional",
            {"kernel": "ZU", "window": list(NARROW), "cvt": cvt},
        )
        yield (
            "spectral_conditional",
            {"kernel": "ZLL", "window": list(WIDE), "cvt": cvt, "lags": [4, 0]},
        )
    for kind in ("ks", "cvm", "ad"):
        yield "uniformity", {"kind": kind}
    yield "es_exact", {}
    yield "es_traffic_light", {}
    yield "du_escanciano", {"lags": 0}
    yield "du_escanciano", {"lags": 5}
    if series.pnl is not None and series.var_at(0.99) is not None:
        yield "spurious_pit", {}


def _on_es(series: Series) -> Iterator[Test]:
    """Yield the tests of ES against P&L, at the level that is nearest to 97.5%."""
    if series.pnl is None or not series.es:
        return
    level = min(series.es, key=lambda sent: abs(sent - ES_LEVEL))
    sides = [
        {"level": level, "alternative": side} for side in ("two_sided", "understated")
    ]
    yield "esr", {"level": level, "version": "strict"}
    for side in sides:
        yield "esr", side | {"version": "intercept"}
    if series.var_at(level) is None:
        return
    yield "esr", {"level": level, "version": "auxiliary"}
    for side in sides:
        yield "exceedance_residual", side | {"standardized": False}
        yield "conditional_calibration", side | {"kind": "simple"}
    if series.volatility is not None:
        for side in sides:
            yield "exceedance_residual", side | {"standardized": True}
            yield "conditional_calibration", side | {"kind": "general"}
    for kind in ("Z1", "Z2", "ridge"):
        yield "acerbi_szekely", {"level": level, "kind": kind}


def _on_quantiles(series: Series) -> Iterator[Test]:
    """Yield the regressions of P&L on VaR at several levels of the tail."""
    if series.pnl is not None and tail_levels(series):
        for hypothesis in HYPOTHESES:
            yield "multi_quantile", {"hypothesis": hypothesis}
        yield "adjusted_es", {"daily": False}


def _against_benchmark(series: Series) -> Iterator[Test]:
    """Yield the comparison with a plain model, if there are P&L and VaR."""
    if series.pnl is not None and series.var:
        yield "benchmark", {}


def _can_count_exceptions(series: Series, level: float) -> bool:
    """Return whether the series has PITs, or P&L and VaR at this level."""
    if series.pit is not None:
        return True
    return series.pnl is not None and series.var_at(level) is not None

"""Calls a method and turns whatever happens into a `Result`."""

import math
from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import Any

import numpy as np

from backtests.catalogue import Method, find
from backtests.caveats import with_caveat
from backtests.montecarlo import Sampling
from backtests.oddities import as_tested
from backtests.parameters import SAMPLING
from backtests.result import NotApplicable, Outcome, ParameterError, Result, light_of
from backtests.series import Series
from backtests.suite import standard_suite

Data = Series | Mapping[str, Series] | Sequence[Series]
_NUMPY = (np.ndarray, np.generic)


def run(series: Data, method: str, **params: Any) -> Result:
    """Run one test. Wrong parameters raise `ParameterError`; trouble with the data shows in `status`.

    A joint test takes several series, by name or in a list, that cover the same days.
    """
    entry = find(method)
    resolved = entry.resolve(params)
    try:
        if not isinstance(series, Series):
            return _result(method, resolved, _call(entry, series, resolved))
        tested = as_tested(series)
        return with_caveat(
            _result(method, resolved, _call(entry, tested, resolved)), entry, tested
        )
    except (ParameterError, MemoryError):  # neither says anything about the data
        raise
    except NotApplicable as error:
        return Result(method, resolved, "not_applicable", str(error), error.n)
    except Exception as error:  # one broken test must not cost a run its other results
        return Result(method, resolved, "failed", f"{type(error).__name__}: {error}")


def run_suite(
    series: Series, *, seed: int | None = None, draws: int | None = None
) -> list[Result]:
    """Run every test of the standard suite that the inputs allow."""
    return [
        run(series, name, **params)
        for name, params in standard_suite(series, seed=seed, draws=draws)
    ]


def validate(method: str, params: Mapping[str, Any]) -> dict[str, Any]:
    """The parameters with their defaults, or `ParameterError`. Needs no data."""
    entry = find(method)
    resolved = entry.resolve(params)
    with suppress(NotApplicable):
        _call(entry, Series(), resolved)
    return resolved


def _call(entry: Method, series: Data, params: dict[str, Any]) -> Outcome:
    own = {name: value for name, value in params.items() if name not in SAMPLING}
    if entry.takes_group:
        members = [series] if isinstance(series, Series) else series
        named = members.items() if isinstance(members, Mapping) else enumerate(members)
        return entry.function({name: as_tested(each) for name, each in named}, **own)
    if not isinstance(series, Series):
        raise ParameterError(
            f"{entry.name} takes one Series, got {type(series).__name__}"
        )
    if entry.simulates:
        own["sampling"] = Sampling(
            params["draws"], params["seed"], params["ties"], series
        )
    return entry.function(series, **own)


def _result(method: str, params: dict[str, Any], outcome: Outcome) -> Result:
    finite = outcome.finite
    p_value = finite.value if finite else outcome.asymptotic
    if p_value is not None and math.isnan(p_value):
        raise ArithmeticError("the p-value is not a number")
    p_value = _probability(p_value)
    return Result(
        method,
        params,
        "ok",
        n=int(outcome.n),
        statistic=plain(outcome.statistic),
        p_value=p_value,
        inference=finite.inference
        if finite
        else None
        if p_value is None
        else "asymptotic",
        p_value_asymptotic=_probability(outcome.asymptotic),
        direction=outcome.direction,
        light=outcome.light or ("grey" if p_value is None else light_of(p_value)),
        details=plain(outcome.details | (finite.details if finite else {})),
    )


def _probability(value: float | None) -> float | None:
    return (
        None if value is None or math.isnan(value) else min(max(float(value), 0.0), 1.0)
    )


def plain(value: Any) -> Any:
    """The value as JSON data, with None for NaN and infinity."""
    if value is None or type(value) in (str, int, bool):
        return value
    if isinstance(value, _NUMPY):
        value = value.tolist()
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    if isinstance(value, dict):
        return {str(key): plain(item) for key, item in value.items()}
    if isinstance(value, (list, tuple)):
        return [plain(item) for item in value]
    return value


def warm_up() -> None:
    """Compile the solvers, or load them from numba's cache, so that no job pays for it."""
    days = np.arange(100.0)
    series = Series(
        np.sin(days**2), {0.975: 0.9 + days / 1000}, {0.975: 1 + days / 1000}
    )
    for method in ("esr", "multi_quantile"):
        result = run(series, method, resampling="pairs", draws=1)
        if result.status == "failed":
            raise RuntimeError(
                f"the solvers do not work on this machine: {result.reason}"
            )

"""Calls a method and turns whatever happens into a `Result`."""

import math
from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import Any

import numpy as np

from backtests.catalogue import Method, find
from backtests.caveats import warned
from backtests.montecarlo import Sampling
from backtests.oddities import as_tested
from backtests.parameters import SAMPLING
from backtests.result import (
    Inference,
    Light,
    NotApplicable,
    Outcome,
    ParameterError,
    Result,
    light_of,
)
from backtests.series import Series
from backtests.suite import standard_suite

Data = Series | Mapping[str, Series] | Sequence[Series]
# Built once, because `plain` checks it for every value of every result.
_NUMPY = (np.ndarray, np.generic)


def run(series: Data, method: str, **params: Any) -> Result:
    """Run one test, and return its result.

    Wrong parameters raise `ParameterError`. Trouble with the data shows in the result's
    `status`. A joint test takes several series, by name or in a list, that cover the
    same days.
    """
    entry = find(method)
    resolved = entry.resolve(params)
    try:
        if not isinstance(series, Series):
            return _result(method, resolved, _call(entry, series, resolved))
        tested = as_tested(series)
        outcome = _call(entry, tested, resolved)
        return warned(_result(method, resolved, outcome), outcome.reads, tested)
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
    """Return the parameters with their defaults, or raise `ParameterError`.

    This needs no data. The method is called on an empty series, so that it checks how
    its parameters fit together.
    """
    entry = find(method)
    resolved = entry.resolve(params)
    with suppress(NotApplicable):
        _call(entry, Series(), resolved)
    return resolved


def _members_by_name(data: Data) -> Mapping[Any, Series]:
    """Return a group's series by name. Those without names are numbered from 0."""
    if isinstance(data, Series):
        return {0: data}
    if isinstance(data, Mapping):
        return data
    return dict(enumerate(data))


def _call(entry: Method, data: Data, params: dict[str, Any]) -> Outcome:
    """Call the method's function with the data and parameters in the form it takes."""
    arguments = {name: value for name, value in params.items() if name not in SAMPLING}
    if entry.takes_group:
        members = {
            name: as_tested(series) for name, series in _members_by_name(data).items()
        }
        return entry.function(members, **arguments)
    if not isinstance(data, Series):
        raise ParameterError(
            f"{entry.name} takes one Series, got {type(data).__name__}"
        )
    if entry.simulates:
        arguments["sampling"] = Sampling(
            params["draws"], params["seed"], params["ties"], data
        )
    return entry.function(data, **arguments)


def _result(method: str, params: dict[str, Any], outcome: Outcome) -> Result:
    """Turn an outcome into a result, preferring its finite-sample p-value."""
    p_value = outcome.asymptotic
    inference: Inference | None = None
    details = outcome.details
    if outcome.finite:
        p_value = outcome.finite.value
        inference = outcome.finite.inference
        details = details | outcome.finite.details
    elif p_value is not None:
        inference = "asymptotic"
    if p_value is not None and math.isnan(p_value):
        raise ArithmeticError("the p-value is not a number")
    p_value = _probability(p_value)

    light: Light = "grey"
    if outcome.light:
        light = outcome.light
    elif p_value is not None:
        light = light_of(p_value)
    return Result(
        method,
        params,
        "ok",
        n=int(outcome.n),
        statistic=plain(outcome.statistic),
        p_value=p_value,
        inference=inference,
        p_value_asymptotic=_probability(outcome.asymptotic),
        direction=outcome.direction,
        light=light,
        details=plain(details),
    )


def _probability(value: float | None) -> float | None:
    """Return the value clipped to [0, 1], or None if it is None or NaN."""
    if value is None or math.isnan(value):
        return None
    return min(max(float(value), 0.0), 1.0)


def plain(value: Any) -> Any:
    """Return the value as JSON data, with None for NaN and infinity."""
    if value is None or type(value) in (str, int, bool):
        return value
    if isinstance(value, _NUMPY):
        value = value.tolist()
    if isinstance(value, float):
        if math.isfinite(value):
            return value
        return None
    if isinstance(value, dict):
        return {str(key): plain(item) for key, item in value.items()}
    if isinstance(value, (list, tuple)):
        return [plain(item) for item in value]
    return value


def warm_up() -> None:
    """Compile the solvers, or load them from numba's cache, so that no job waits."""
    days = np.arange(100.0)
    series = Series(
        pnl=np.sin(days**2), var={0.975: 0.9 + days / 1000}, es={0.975: 1 + days / 1000}
    )
    for method in ("esr", "multi_quantile"):
        result = run(series, method, resampling="pairs", draws=1)
        if result.status == "failed":
            raise RuntimeError(
                f"the solvers do not work on this machine: {result.reason}"
            )

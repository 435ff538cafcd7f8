from collections.abc import Sequence
from typing import Any

from pydantic import Field

import backtests
from app.settings import Settings
from app.web.fields import Body, View
from backtests.result import Direction, Inference, Light, Status
from tailwatch.problems import Fault, Invalid, shown


class ParameterView(View):
    name: str
    description: str
    accepts: str
    choices: list[str]
    default: Any


class MethodView(View):
    name: str
    title: str
    question: str
    summary: str
    inputs: str
    hypothesis: str
    source: str
    takes_group: bool = Field(description="A joint test, for /v1/group-runs")
    parameters: list[ParameterView]


class ChosenTest(Body):
    method: str = Field(max_length=100, examples=["kupiec"])
    params: dict[str, Any] = Field({}, examples=[{"level": 0.99}])


class ResultView(View):
    method: str
    params: dict[str, Any]
    status: Status
    reason: str | None
    n: int = Field(description="Days used")
    statistic: float | None
    p_value: float | None = Field(description="The best for this sample size")
    inference: Inference | None
    p_value_asymptotic: float | None = Field(description="As the paper computes it")
    direction: Direction | None
    light: Light
    details: dict[str, Any]


def checked_tests(
    tests: Sequence[ChosenTest], settings: Settings, *, group: bool = False
) -> list[ChosenTest]:
    """The tests with their parameters in standard form, or one error that lists every fault."""
    if len(tests) > settings.max_run_tests:
        raise Invalid(
            f"A run may hold {settings.max_run_tests} tests (TAILWATCH_MAX_RUN_TESTS), not {len(tests)}."
        )
    checked, faults = [], []
    for place, test in enumerate(tests):
        try:
            params = backtests.validate(test.method, test.params)
            if backtests.METHODS[test.method].takes_group != group:
                where = "a portfolio's /runs" if group else "/v1/group-runs"
                raise backtests.ParameterError(f"{test.method} belongs in a request to {where}")
            if (params.get("draws") or 0) > settings.max_draws:
                raise backtests.ParameterError(
                    f"draws may be at most {settings.max_draws:,} (TAILWATCH_MAX_DRAWS)"
                )
        except backtests.ParameterError as error:
            faults.append(Fault(field=f"tests.{place}", message=shown(error, 1000)))
        else:
            given = {name: params[name] for name, value in test.params.items() if value is not None}
            checked.append(ChosenTest(method=test.method, params=given))
    if faults:
        raise Invalid(faults[0].message, faults)
    return checked

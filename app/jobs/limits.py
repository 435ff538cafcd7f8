"""What one run may ask for."""

from collections.abc import Sequence

import backtests
from app.service import Service
from app.settings import Settings
from tailwatch.problems import Fault, Invalid, shown
from tailwatch.schemas.methods import ChosenTest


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
                raise backtests.ParameterError(
                    f"{test.method} belongs in a request to {where}"
                )
            if (params.get("draws") or 0) > settings.max_draws:
                raise backtests.ParameterError(
                    f"draws may be at most {settings.max_draws:,} (TAILWATCH_MAX_DRAWS)"
                )
        except backtests.ParameterError as error:
            faults.append(Fault(field=f"tests.{place}", message=shown(error, 1000)))
        else:
            given = {
                name: params[name]
                for name, value in test.params.items()
                if value is not None
            }
            checked.append(ChosenTest(method=test.method, params=given))
    if faults:
        raise Invalid(faults[0].message, faults)
    return checked


def check_length(service: Service, days: int) -> None:
    limit = service.settings.max_run_days
    if days > limit:
        raise Invalid(
            f"A run may cover {limit:,} days (TAILWATCH_MAX_RUN_DAYS), not {days:,}."
        )


def check_cost(service: Service, seconds: float) -> float:
    if seconds > (limit := service.settings.max_run_cost):
        raise Invalid(
            f"A run may cost an estimated {limit:,.0f} seconds (TAILWATCH_MAX_RUN_COST), not "
            f"{seconds:,.0f}. Ask "
            "for fewer tests, draws or days."
        )
    return seconds

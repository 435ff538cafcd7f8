"""Refuses a run that asks for more than the settings allow."""

from collections.abc import Sequence

import backtests
from app.service import Service
from app.settings import Settings
from tailwatch.problems import Fault, Invalid, shown
from tailwatch.schemas.methods import ChosenTest


def checked_tests(
    tests: Sequence[ChosenTest], settings: Settings, *, group: bool = False
) -> list[ChosenTest]:
    """Return the tests with their parameters in standard form.

    If any test is wrong, raise one error that lists every fault.
    """
    limit = settings.max_run_tests
    if len(tests) > limit:
        raise Invalid(
            f"A run may hold {limit} tests (TAILWATCH_MAX_RUN_TESTS), not {len(tests)}."
        )
    checked = []
    faults = []
    for place, test in enumerate(tests):
        try:
            checked.append(_checked_test(test, settings, group))
        except backtests.ParameterError as error:
            faults.append(Fault(field=f"tests.{place}", message=shown(error, 1000)))
    if faults:
        raise Invalid(faults[0].message, faults)
    return checked


def _checked_test(test: ChosenTest, settings: Settings, group: bool) -> ChosenTest:
    """Return one test with its given parameters in standard form, or raise."""
    params = backtests.validate(test.method, test.params)
    if backtests.METHODS[test.method].takes_group != group:
        where = "a portfolio's /runs" if group else "/v1/group-runs"
        raise backtests.ParameterError(f"{test.method} belongs in a request to {where}")
    if (params.get("draws") or 0) > settings.max_draws:
        raise backtests.ParameterError(
            f"draws may be at most {settings.max_draws:,} (TAILWATCH_MAX_DRAWS)"
        )
    given = [name for name, value in test.params.items() if value is not None]
    return ChosenTest(method=test.method, params={name: params[name] for name in given})


def check_length(service: Service, days: int) -> None:
    """Refuse a run that covers too many days."""
    limit = service.settings.max_run_days
    if days > limit:
        raise Invalid(
            f"A run may cover {limit:,} days (TAILWATCH_MAX_RUN_DAYS), not {days:,}."
        )


def check_cost(service: Service, seconds: float) -> float:
    """Refuse a run that is estimated to take too long, or else return the estimate."""
    limit = service.settings.max_run_cost
    if seconds > limit:
        raise Invalid(
            f"A run may cost an estimated {limit:,.0f} seconds "
            f"(TAILWATCH_MAX_RUN_COST), not {seconds:,.0f}. "
            "Ask for fewer tests, draws or days."
        )
    return seconds

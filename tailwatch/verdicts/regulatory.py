"""The regulatory light: exceptions counted as the portfolio's rulebook says."""

from functools import lru_cache

import numpy as np

from backtests.laws import binomial_mass
from backtests.result import Light
from tailwatch.days.fields import LEVELS
from tailwatch.schemas.runs import Inputs
from tailwatch.schemas.verdicts import Count, Regulatory
from tailwatch.verdicts.attribution import attribution
from tailwatch.verdicts.counting import (
    exception_days,
    incomplete_days,
    missing_days,
    removed_days,
    tested_days,
)
from tailwatch.verdicts.rulebooks import (
    AMBER_PROBABILITY,
    DESK_LIMITS,
    MIN_DAYS,
    RED_PROBABILITY,
    RULEBOOKS,
    YEAR,
)
from tailwatch.verdicts.windows import Window


@lru_cache(maxsize=1024)
def zones(days: int) -> tuple[int, int]:
    """The counts at which amber and red begin."""
    cumulative = np.cumsum(binomial_mass(days, 0.01))
    amber, red = np.searchsorted(cumulative, [AMBER_PROBABILITY, RED_PROBABILITY])
    return int(amber), int(red)


def _zone(exceptions: int, days: int) -> Light:
    amber, red = zones(days)
    return "red" if exceptions >= red else "amber" if exceptions >= amber else "green"


def _counts(window: Window) -> list[Count]:
    stands = ~window.days.among(window.inputs.disregarded)
    return [
        Count(
            pnl=pnl,
            level=level,
            exceptions=int((days & stands).sum()),
            before_rulings=int(days.sum()),
            missing_days=int(missing_days(window, pnl, level).sum()),
            losses=int((days & stands & ~incomplete_days(window, pnl, level)).sum()),
        )
        for level in LEVELS
        for pnl, days in exception_days(window, level).items()
    ]


def _count_with_removed(window: Window) -> int | None:
    stands, removed = ~window.days.among(window.inputs.disregarded), removed_days(window)
    standing = {
        pnl: window.days.dates[days & stands].tolist() for pnl, days in exception_days(window, 0.99).items()
    }
    return max(
        (len({*standing.get(pnl, ()), *removed.get(pnl, ())}) for pnl in standing | removed), default=None
    )


def _desk_eligible(counts: list[Count], days: int) -> bool | None:
    """The limits are for 250 days. A shorter window can show that they are passed, but not that they hold."""
    if days <= YEAR and any(count.exceptions > DESK_LIMITS[count.level] for count in counts):
        return False
    return True if days == YEAR and any(count.level == 0.99 for count in counts) else None


def tests_desk(inputs: Inputs) -> bool:
    return RULEBOOKS[inputs.rulebook].tests_desks and inputs.level == "desk"


def regulatory_light(window: Window) -> Regulatory:
    inputs, rulebook, counts = window.inputs, RULEBOOKS[window.inputs.rulebook], _counts(window)
    is_desk = tests_desk(inputs)
    wanted = [
        "pnl",
        *["actual_pnl"] * rulebook.counts_both_pnls,
        "var_99",
        *["var_97.5", "theoretical_pnl"] * is_desk,
    ]
    absent = [field for field in wanted if field not in inputs.reported]
    result = Regulatory(
        rulebook=inputs.rulebook, light="grey", days=inputs.days, counts=counts, absent=absent
    )
    result.amended_days, result.no_calendar = inputs.amended_days, inputs.calendar is None
    result.removed_exceptions = len(set().union(*removed_days(window).values()))
    result.exceptions_before_removals = _count_with_removed(window)
    at_99 = [count for count in counts if count.level == 0.99]
    days = max((tested_days(window, count.pnl, 0.99) for count in at_99), default=inputs.days)
    if is_desk:
        result.desk_eligible = _desk_eligible(counts, days)
        result.attribution = None if {"pnl", "theoretical_pnl"} & set(absent) else attribution(window.days)

    if not at_99:
        result.reason = "It needs P&L and VaR at 99%."
        return result
    result.exceptions = max(count.exceptions for count in at_99)  # the larger count, not the union of days
    result.exceptions_before_rulings = max(count.before_rulings for count in at_99)
    if days < MIN_DAYS:
        result.reason = f"It needs {MIN_DAYS} days, and has {days}."
        return result
    result.light, result.light_before_rulings = (
        _zone(result.exceptions, days),
        _zone(result.exceptions_before_rulings, days),
    )
    result.light_before_removals = _zone(result.exceptions_before_removals or 0, days)
    result.amber_from, result.red_from = zones(days)
    if inputs.days == YEAR and zones(days) == zones(YEAR):
        result.multiplier = rulebook.multiplier(result.exceptions)
    return result

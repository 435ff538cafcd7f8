"""The regulatory light: exceptions counted as the portfolio's rulebook says."""

from functools import lru_cache

import numpy as np

from backtests.laws import binomial_mass
from backtests.result import Light
from tailwatch.rulebooks import (
    AMBER_PROBABILITY,
    MIN_DAYS,
    RED_PROBABILITY,
    RULES_VERSIONS,
    YEAR,
)
from tailwatch.schemas.verdicts import WORST_FIRST, Attribution, Eligibility, Regulatory
from tailwatch.verdicts.amendments import all_dates
from tailwatch.verdicts.attribution import figures
from tailwatch.verdicts.counts import (
    count_with_removed,
    counts_of,
    pnls_that_set_the_light,
    removed_days,
)
from tailwatch.verdicts.eligibility import attribution_of, eligibility, limits
from tailwatch.verdicts.windows import Window


@lru_cache(maxsize=1024)
def zones(days: int) -> tuple[int, int]:
    """Return the counts at which amber and red begin."""
    cumulative = np.cumsum(binomial_mass(days, 0.01))
    amber, red = np.searchsorted(cumulative, [AMBER_PROBABILITY, RED_PROBABILITY])
    return int(amber), int(red)


def worse(one: Light, other: Light) -> Light:
    """Return the light that two lights give together. Grey yields to any other."""
    return min(one, other, key=WORST_FIRST.index)


def regulatory_light(window: Window) -> Regulatory:
    """Return the count, the light, the multiplier and a desk's eligibility."""
    window = window.regulatory_window
    inputs = window.inputs
    result = Regulatory(
        rulebook=inputs.rulebook,
        light="grey",
        days=window.length,
        counts=counts_of(window),
        absent=[name for name in _series_used(window) if name not in inputs.reported],
        amended_days=inputs.amended_days,
        no_calendar=inputs.calendar is None,
        is_challenger=inputs.challenger_of is not None,
        removed_exceptions=len(all_dates(removed_days(window))),
        discretions=inputs.discretions,
        kept_in_model=inputs.kept_in_model,
        rulings=inputs.rulings,
    )
    _add_count(window, result)
    result.count_light = result.light
    if not window.tests_desk:
        return result
    if RULES_VERSIONS[inputs.rules_version].eligibility_moves_light:
        _add_eligibility(window, result)
    else:
        _add_limits_alone(window, result)
    return result


def _series_used(window: Window) -> list[str]:
    """Return the names of the series that the rulebook uses for this portfolio."""
    names = ["pnl"]
    if window.rulebook.counts_both_pnls:
        names.append("actual_pnl")
    names.append("var_99")
    if window.tests_desk:
        names += ["var_97.5", "theoretical_pnl"]
    return names


def light_of_count(exceptions: int, days: int) -> Light:
    """Return the light for a count of exceptions at 99% in so many tested days."""
    if days < MIN_DAYS:
        return "grey"
    amber, red = zones(days)
    if exceptions >= red:
        return "red"
    if exceptions >= amber:
        return "amber"
    return "green"


def _add_count(window: Window, result: Regulatory) -> None:
    """Set the light and the multiplier by the count at 99%."""
    pnls = pnls_that_set_the_light(window)
    result.deciding_pnls = list(pnls)
    result.exceptions_before_removals = count_with_removed(window, pnls)
    counts = [
        count for count in result.counts if count.level == 0.99 and count.pnl in pnls
    ]
    if not counts:
        result.reason = "It needs P&L and VaR at 99%."
        return
    # The rules take the larger count, and not the union of the days.
    result.exceptions = max(count.exceptions for count in counts)
    result.exceptions_before_rulings = max(count.before_rulings for count in counts)
    days = max(window.table.statuses[count.pnl, 0.99].tested_days for count in counts)
    result.light = light_of_count(result.exceptions, days)
    if result.light == "grey":
        result.reason = f"It needs {MIN_DAYS} days, and has {days}."
        return
    result.light_before_rulings = light_of_count(result.exceptions_before_rulings, days)
    before_removals = result.exceptions_before_removals or 0
    result.light_before_removals = light_of_count(before_removals, days)
    result.amber_from, result.red_from = zones(days)
    if has_multiplier(window.length, days):
        result.multiplier = multiplier_of_count(window, result.exceptions)


def has_multiplier(business_days: int, tested_days: int) -> bool:
    """Return whether a window can give a multiplier.

    It must span a full year. So few days may be untested that amber and red still begin
    at the same counts as for a full year.
    """
    return business_days == YEAR and zones(tested_days) == zones(YEAR)


def multiplier_of_count(window: Window, exceptions: int) -> float | None:
    """Return a count's multiplier, with its discretions. A challenger has none."""
    if window.inputs.challenger_of:
        return None
    add_on = sum(_discretion_values(window, "add_on"))
    return window.rulebook.multiplier(exceptions, base_multiplier(window), add_on)


def base_multiplier(window: Window) -> float:
    """Return the multiplier with no add-on, which a supervisor may have raised."""
    return max([window.rulebook.multipliers[0], *_discretion_values(window, "base")])


def _discretion_values(window: Window, kind: str) -> list[float]:
    """Return the values of the window's discretions of one kind."""
    discretions = window.inputs.discretions
    return [each.value or 0 for each in discretions if each.kind == kind]


def _add_eligibility(window: Window, result: Regulatory) -> None:
    """Test the desk, and make each of its lights at least as bad as that says."""
    test = attribution_of(window)
    desk = eligibility(window, result.counts, test)
    result.attribution = test
    result.eligibility = desk
    if desk.status == "ineligible":
        result.desk_eligible = False
    elif desk.kept:
        result.desk_eligible = True
    else:
        result.desk_eligible = limits(window, result.counts).holds
    result.light = worse(result.light, _desk_light(desk, test))

    unruled_counts = [
        count.model_copy(update={"for_desk_limit": count.before_rulings})
        for count in result.counts
    ]
    unruled_light = _desk_light(eligibility(window, unruled_counts, test), test)
    result.light_before_rulings = worse(result.light_before_rulings, unruled_light)
    if result.light_before_removals:
        result.light_before_removals = worse(result.light_before_removals, result.light)


def _desk_light(desk: Eligibility, test: Attribution | None) -> Light:
    """Return red for an ineligible desk, and amber for one that only just stays in.

    That is a desk that a supervisor keeps in, or one in attribution's middle zone.
    """
    if desk.status == "ineligible":
        return "red"
    if desk.kept:
        return "amber"
    if test and test.light == "amber" and not test.monitored:
        return "amber"
    return "grey"


def _add_limits_alone(window: Window, result: Regulatory) -> None:
    """Test the desk as version 1 of our rules did, which moves no light."""
    if limits(window, result.counts).holds is False:
        result.desk_eligible = bool(window.inputs.kept_in_model)
    elif window.length == YEAR and result.exceptions is not None:
        result.desk_eligible = True
    if not {"pnl", "theoretical_pnl"} & set(result.absent):
        result.attribution = figures(window.days)

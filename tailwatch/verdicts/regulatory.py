"""The regulatory light: exceptions counted as the portfolio's rulebook says."""

from collections.abc import Collection, Iterable
from functools import lru_cache

import numpy as np

from backtests.laws import binomial_mass
from backtests.result import Light
from tailwatch.days.fields import PNLS
from tailwatch.days.periods import Period
from tailwatch.schemas.verdicts import WORST_FIRST, InForce, Regulatory
from tailwatch.verdicts.attribution import figures
from tailwatch.verdicts.counting import (
    counts_of,
    exception_days,
    removed_days,
    standing_days,
    tested_days,
)
from tailwatch.verdicts.eligibility import attribution_of, eligibility, limits
from tailwatch.verdicts.rulebooks import (
    AMBER_PROBABILITY,
    MIN_DAYS,
    RED_PROBABILITY,
    RULEBOOKS,
    YEAR,
    tests_desk,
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


def _count_with_removed(window: Window, pnls: Collection[str]) -> int | None:
    removed = removed_days(window)
    standing = {
        pnl: window.days.dates[days & standing_days(window, pnl)].tolist()
        for pnl, days in exception_days(window, 0.99).items()
    }
    counts = (
        len({*standing.get(pnl, ()), *removed.get(pnl, ())})
        for pnl in standing | removed
        if pnl in pnls
    )
    return max(counts, default=None)


def regulatory_light(window: Window) -> Regulatory:
    window = window.law or window
    inputs, rulebook, counts = (
        window.inputs,
        RULEBOOKS[window.inputs.rulebook],
        counts_of(window),
    )
    is_desk = tests_desk(inputs.rulebook, inputs.level)
    wanted = [
        "pnl",
        *["actual_pnl"] * rulebook.counts_both_pnls,
        "var_99",
        *["var_97.5", "theoretical_pnl"] * is_desk,
    ]
    result = Regulatory(
        rulebook=inputs.rulebook,
        light="grey",
        days=inputs.days,
        counts=counts,
        absent=[field for field in wanted if field not in inputs.reported],
        amended_days=inputs.amended_days,
        no_calendar=inputs.calendar is None,
        removed_exceptions=len(set().union(*removed_days(window).values())),
        discretions=inputs.discretions,
        rulings=inputs.rulings,
    )
    _count(window, result)
    result.count_light = result.light
    if is_desk:
        (_test_desk if inputs.rules_version > 1 else _test_desk_as_in_version_1)(
            window, result
        )
    return result


def _count(window: Window, result: Regulatory) -> None:
    """The light and the multiplier by the count at 99%."""
    inputs, at_99 = (
        window.inputs,
        [count for count in result.counts if count.level == 0.99],
    )
    kinds, alone = (
        [each.kind for each in inputs.discretions],
        [c for c in at_99 if c.pnl == "hypothetical"],
    )
    is_alone = "hypothetical_only" in kinds and any(
        tested_days(window, c.pnl, 0.99) for c in alone
    )
    at_99 = alone if is_alone else at_99
    result.exceptions_before_removals = _count_with_removed(
        window, ["hypothetical"] if is_alone else PNLS
    )
    if not at_99:
        result.reason = "It needs P&L and VaR at 99%."
        return
    result.exceptions = max(
        count.exceptions for count in at_99
    )  # the larger count, not the union of days
    result.exceptions_before_rulings = max(count.before_rulings for count in at_99)
    if (
        days := max(tested_days(window, count.pnl, 0.99) for count in at_99)
    ) < MIN_DAYS:
        result.reason = f"It needs {MIN_DAYS} days, and has {days}."
        return
    result.light = _zone(result.exceptions, days)
    result.light_before_rulings = _zone(result.exceptions_before_rulings, days)
    result.light_before_removals = _zone(result.exceptions_before_removals or 0, days)
    result.amber_from, result.red_from = zones(days)
    if inputs.days == YEAR and zones(days) == zones(YEAR):
        base = max(
            (each.value or 0 for each in inputs.discretions if each.kind == "base"),
            default=0,
        )
        add_on = sum(
            each.value or 0 for each in inputs.discretions if each.kind == "add_on"
        )
        result.multiplier = RULEBOOKS[inputs.rulebook].multiplier(
            result.exceptions, base, add_on
        )


def _test_desk(window: Window, result: Regulatory) -> None:
    """A desk's light is red if it is ineligible, and at least amber in the middle zone."""
    test = result.attribution = attribution_of(window)
    is_middle = test is not None and test.light == "amber" and not test.monitored

    def at_least(light: Light, status: str) -> Light:
        return worse(
            light, "red" if status == "ineligible" else "amber" if is_middle else "grey"
        )

    found = result.eligibility = eligibility(window, result.counts, test)
    result.desk_eligible = (
        found.status != "ineligible" and limits(window, result.counts)[0]
    )
    unruled = [
        count.model_copy(update={"exceptions": count.before_rulings})
        for count in result.counts
    ]
    result.light = at_least(result.light, found.status)
    result.light_before_rulings = at_least(
        result.light_before_rulings, eligibility(window, unruled, test).status
    )
    result.light_before_removals = result.light_before_removals and worse(
        result.light_before_removals, result.light
    )


def _test_desk_as_in_version_1(window: Window, result: Regulatory) -> None:
    """Only so that runs of that reading can be verified."""
    if limits(window, result.counts)[0] is False:
        result.desk_eligible = False
    elif len(window.days) == YEAR and result.exceptions is not None:
        result.desk_eligible = True
    result.attribution = (
        None
        if {"pnl", "theoretical_pnl"} & set(result.absent)
        else figures(window.days)
    )


def worse(one: Light, other: Light) -> Light:
    return min(one, other, key=WORST_FIRST.index)


def in_force(quarters: Iterable[tuple[Period, Window | None]]) -> InForce | None:
    """From the closed quarters, newest first. A multiplier binds until the next one is known."""
    known = (
        (period, regulatory_light(window).multiplier)
        for period, window in quarters
        if window
    )
    return next(
        (
            InForce(period=period.name, multiplier=value)
            for period, value in known
            if value
        ),
        None,
    )

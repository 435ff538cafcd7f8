"""The guard: finds each verdict that a bank's change to its past days made better.

It knows no trick. It only compares what the verdicts say without the change and with
it.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from datetime import date

import numpy as np

from backtests.series import percent
from tailwatch.days.columns import Days
from tailwatch.days.deadlines import last_day_due
from tailwatch.days.fields import Values
from tailwatch.days.periods import EVERYTHING, LATEST, Period
from tailwatch.days.portfolio import ONE_DAY, PortfolioState
from tailwatch.schemas.findings import Finding
from tailwatch.schemas.supervision import VerdictState
from tailwatch.schemas.verdicts import Verdict
from tailwatch.verdicts.amendments import ChangedDays, only_adds
from tailwatch.verdicts.measures import Measure, is_worse
from tailwatch.verdicts.record import PortfolioRecord
from tailwatch.verdicts.windows import History

CORRECTED = "corrected"  # the kind of the work item, and the code of the doubt
LONGEST_USUAL_HOLIDAY = 2  # weekdays in a row


@dataclass(frozen=True)
class Improvement:
    """One thing that a correction made better, with its value before and after."""

    what: str
    before: str
    after: str


def corrected_past_days(
    portfolio: PortfolioState,
    stored: Mapping[date, Values],
    past: ChangedDays,
    today: date,
) -> list[date]:
    """Return the past days whose effect the guard must look at.

    A bank may send its newest day in several files. Until that day is due, adding to
    it is no correction.
    """
    days = list(past)
    newest = portfolio.last_date
    due = last_day_due(portfolio.business_calendar, portfolio.due_within, today)
    if newest in days and newest > due and only_adds(stored[newest], past[newest]):
        days.remove(newest)
    return days


def days_out_of_turn(
    portfolio: PortfolioState, stored: Mapping[date, Values], changed: ChangedDays
) -> list[date]:
    """Return the new days from the first one that does not follow in turn.

    New days push old exceptions out and close quarters. That is fair only while each
    business day is tested in its turn, so the guard looks at the others too.
    """
    first, last = portfolio.judged_span
    later = {day: values for day, values in changed.items() if day > last and values}
    if first > last or not later:
        return []
    awaited = {day: values for day, values in stored.items() if day > last}
    rows = Days.of(awaited | later)
    since_then = replace(
        portfolio.after(later),
        opened=last + ONE_DAY,
        rulebook=portfolio.rulebook_on(rows.last),
    )
    odd_days = _untested_days(History(since_then, rows))
    if portfolio.calendar is None:
        odd_days += _off_the_weekdays(rows, last)
    first_odd = min(odd_days, default=date.max)
    return sorted(day for day in later if day >= first_odd)


def _untested_days(history: History) -> list[date]:
    """Return the business days that take a place, and cannot be an exception."""
    window = history.window(EVERYTHING)
    if window is None or not window.table.counted(0.99):
        return []
    untested = window.table.is_business_day.copy()
    for statuses in window.table.counted(0.99).values():
        untested &= ~statuses.is_tested
    return window.table.dates(untested)


def _off_the_weekdays(rows: Days, last_judged: date) -> list[date]:
    """Return the rows on weekends, and those after more than a holiday's gap."""
    previous = np.concatenate([[np.datetime64(last_judged)], rows.dates[:-1]])
    skipped = np.busday_count(previous + 1, rows.dates)
    is_odd = ~np.is_busday(rows.dates) | (skipped > LONGEST_USUAL_HOLIDAY)
    return list(rows.dates[is_odd].tolist())


def regulatory_state(record: PortfolioRecord, period: Period) -> VerdictState:
    """Return what the rulebook says of a period. It needs no run."""
    state = VerdictState()
    if period is LATEST:
        in_force = record.multiplier_in_force()
        if in_force:
            state.multiplier_in_force = in_force.multiplier
    regulatory = record.regulatory(period)
    if regulatory is None:
        return state
    state.regulatory_light = regulatory.light
    state.exceptions = regulatory.exceptions
    state.multiplier = regulatory.multiplier
    for count in regulatory.counts:
        name = f"{count.pnl} P&L at {percent(count.level)}"
        state.counts[name] = count.exceptions
        if count.for_desk_limit is not None:
            state.desk_counts[name] = count.for_desk_limit
    if regulatory.eligibility:
        state.eligibility = regulatory.eligibility.status
    if regulatory.attribution:
        state.attribution = regulatory.attribution.light
    return state


def statistical_state(verdict: Verdict | None) -> VerdictState:
    """Return the rest of what a verdict says, which only its run can tell."""
    if verdict is None:
        return VerdictState()
    return VerdictState(
        statistical_light=verdict.statistical.light,
        watch_alarm=verdict.watch and verdict.watch.alarm,
    )


def improvements(before: VerdictState, after: VerdictState) -> list[Improvement]:
    """Return each light, count, multiplier and eligibility that got better."""
    return [
        *_on_scales(before, after),
        *_of_counts(before, after),
        *_of_multipliers(before, after),
    ]


def _on_scales(before: VerdictState, after: VerdictState) -> Iterator[Improvement]:
    """Yield each light, the eligibility and the watch, where it got better."""
    for what, measure, name in (
        ("regulatory light", Measure.REGULATORY_LIGHT, "regulatory_light"),
        ("statistical light", Measure.STATISTICAL_LIGHT, "statistical_light"),
        ("desk", Measure.ELIGIBILITY, "eligibility"),
        ("attribution test", Measure.REGULATORY_LIGHT, "attribution"),
    ):
        old = getattr(before, name)
        new = getattr(after, name)
        if old and is_worse(measure, old, than=new):
            yield Improvement(what, old, new or "none")
    if before.watch_alarm and not after.watch_alarm:
        yield Improvement("watch", "alarm", "clear")


def _of_counts(before: VerdictState, after: VerdictState) -> Iterator[Improvement]:
    """Yield the count that sets the light if it fell, or else any other that did."""
    if (after.exceptions or 0) < (before.exceptions or 0):
        yield Improvement("count", str(before.exceptions), str(after.exceptions or 0))
        return
    for name, old in before.counts.items():
        new = after.counts.get(name, 0)
        old_for_desk = before.desk_counts.get(name, 0)
        new_for_desk = after.desk_counts.get(name, 0)
        if new < old:
            yield Improvement(f"count on {name}", str(old), str(new))
        elif new_for_desk < old_for_desk:
            what = f"count towards the desk's limit on {name}"
            yield Improvement(what, str(old_for_desk), str(new_for_desk))


def _of_multipliers(before: VerdictState, after: VerdictState) -> Iterator[Improvement]:
    """Yield the multipliers that fell. One that is gone binds the bank no more."""
    for what, old, new in (
        ("multiplier", before.multiplier, after.multiplier),
        ("multiplier in force", before.multiplier_in_force, after.multiplier_in_force),
    ):
        if old and not new:
            yield Improvement(what, f"{old:.2f}", "none")
        elif old and new and new < old:
            yield Improvement(what, f"{old:.2f}", f"{new:.2f}")


def doubt_of_correction(portfolio: str) -> Finding:
    """Return the doubt that a verdict has until its correction is acknowledged."""
    return Finding(
        code=CORRECTED,
        portfolio=portfolio,
        message="A change to past days made this verdict better. "
        "It is in doubt until a supervisor acknowledges that.",
        could_hide_exceptions=True,
    )

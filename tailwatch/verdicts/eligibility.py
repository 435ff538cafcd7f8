"""Whether a desk keeps its model: the four limits, attribution, and its past."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import date, timedelta

from backtests.series import percent
from tailwatch.days.fields import LEVELS, PNLS
from tailwatch.days.periods import Period, quarter_of
from tailwatch.days.portfolio import ONE_DAY, PortfolioState
from tailwatch.rulebooks import DESK_LIMITS, YEAR
from tailwatch.schemas.runs import DeskStatus
from tailwatch.schemas.verdicts import Attribution, Count, Eligibility
from tailwatch.verdicts.attribution import attribution
from tailwatch.verdicts.counts import counts_of
from tailwatch.verdicts.windows import Window
from tailwatch.wording.eligibility import Reason

# For each status that a desk may have before a quarter, its status after it.
Transitions = dict[DeskStatus, DeskStatus]


@dataclass(frozen=True)
class Condition:
    """One of the two things that a desk must meet."""

    holds: bool | None  # None if it could not be tested
    reasons: Sequence[str] = ()


def attribution_of(window: Window) -> Attribution | None:
    """Return the P&L attribution test of a window, if both its P&Ls are reported."""
    if not {"pnl", "theoretical_pnl"} <= set(window.inputs.reported):
        return None
    test = attribution(window.days[window.table.is_business_day])
    test.monitored = is_monitored(window)
    if test.zone == "amber" and window.rulebook.splits_middle_zone:
        if window.inputs.previously == "out":
            test.zone = "orange"
        else:
            test.zone = "yellow"
    return test


def is_monitored(window: Window) -> bool:
    """Return whether a supervisor has said that attribution is only monitored."""
    kinds = {discretion.kind for discretion in window.inputs.discretions}
    return "attribution_monitored" in kinds


def limits(window: Window, counts: Sequence[Count]) -> Condition:
    """Return whether the desk's four limits on exceptions hold.

    One count past its limit fails them. Only all four, on 250 days, show that they
    hold.
    """
    if window.length > YEAR:
        return Condition(None, [Reason.TOO_MANY_DAYS.format(year=YEAR)])
    breaches = [_breach(count) for count in counts if count.is_past_desk_limit]
    if breaches:
        return Condition(False, breaches)
    if window.length < YEAR:
        reason = Reason.TOO_FEW_DAYS.format(year=YEAR, days=window.length)
        return Condition(None, [reason])
    untested = [
        f"{pnl} P&L at {percent(level)}"
        for pnl in PNLS
        for level in LEVELS
        if window.table.statuses[pnl, level].tested_days != YEAR
    ]
    if untested:
        reason = Reason.LIMITS_UNTESTED.format(year=YEAR, series=", ".join(untested))
        return Condition(None, [reason])
    return Condition(True)


def _breach(count: Count) -> str:
    """Return the sentence that says which limit a count has passed."""
    return Reason.PAST_LIMIT.format(
        exceptions=count.desk_exceptions,
        level=percent(count.level),
        pnl=count.pnl,
        limit=DESK_LIMITS[count.level],
    )


def eligibility(
    window: Window, counts: Sequence[Count], test: Attribution | None
) -> Eligibility:
    """Return whether the desk keeps its model, given its counts and attribution."""
    conditions = [limits(window, counts)]
    if not is_monitored(window):
        conditions.append(_attribution_condition(test, window.inputs.previously))
    reasons = [reason for condition in conditions for reason in condition.reasons]
    if any(condition.holds is False for condition in conditions):
        if window.inputs.kept_in_model:
            reasons.append(Reason.KEPT)
            return Eligibility(status="eligible", reasons=reasons, kept=True)
        return Eligibility(status="ineligible", reasons=reasons)
    if all(condition.holds for condition in conditions):
        return Eligibility(status="eligible", reasons=reasons)
    return Eligibility(status="unknown", reasons=reasons)


def _attribution_condition(
    test: Attribution | None, previously: DeskStatus
) -> Condition:
    """Return whether attribution lets the desk stay in.

    A desk that is out returns only through the green zone, so withholding its figures
    keeps it out.
    """
    if test and test.light == "green":
        return Condition(True)
    if test and test.light == "red":
        return Condition(False, [Reason.RED_ZONE])
    if previously == "out":
        return Condition(False, [Reason.STILL_OUT])
    if test is None:
        return Condition(None, [Reason.ATTRIBUTION_UNTESTED])
    if test.light == "grey":
        return Condition(None, [Reason.NO_ZONE])
    if previously == "unknown":
        return Condition(None, [Reason.UNKNOWN_PAST])
    return Condition(True, [Reason.SURCHARGE])


class DeskPast:
    """Follows a desk's status from quarter to quarter."""

    def __init__(
        self, portfolio: PortfolioState, window_of: Callable[[Period], Window | None]
    ) -> None:
        """Start with no quarter known.

        `window_of` gives a quarter's 250 days, under that quarter's own terms.
        """
        self._portfolio = portfolio
        self._window_of = window_of
        self._at_first: DeskStatus = "in"
        if not portfolio.starts_eligible:
            self._at_first = "out"
        self._after: dict[Period, DeskStatus] = {}

    def previously(self, window: Window) -> DeskStatus:
        """Return the desk's status before a window, or "in" if that does not matter."""
        inputs = window.inputs
        test = None
        if window.tests_desk:
            test = attribution_of(window)
        if test is None:
            # Many desks never send risk-theoretical P&L, and one bad year must not
            # leave those red for good.
            return self._at_first
        if test.light in ("green", "red"):
            return "in"  # any status would do, since these two zones settle it alone
        return self._before(quarter_of(inputs.last))

    def _before(self, quarter: Period) -> DeskStatus:
        """Return the desk's status before a quarter.

        This goes back to a quarter that settles the status alone, and forward from it.
        """
        status = self._at_first
        steps: list[tuple[Period, Transitions]] = []
        while quarter.start > self._begins:
            quarter = quarter_of(quarter.start - ONE_DAY)
            if quarter in self._after:
                status = self._after[quarter]
                break
            transitions = _transitions(self._window_of(quarter))
            steps.append((quarter, transitions))
            if len(set(transitions.values())) == 1:
                break
        for quarter, transitions in reversed(steps):
            status = transitions[status]
            self._after[quarter] = status
        return status

    @property
    def _begins(self) -> date:
        """Return the day a year before risk-theoretical P&L was first sent."""
        first_owed = self._portfolio.owed_span[0]
        first = self._portfolio.first_reported.get("theoretical_pnl", first_owed)
        return first - timedelta(days=366)


def _transitions(window: Window | None) -> Transitions:
    """Return, for each status before a quarter, the desk's status after it.

    A quarter that settles nothing leaves a desk in. It shows no return for a desk that
    was out, whose status is then unknown.
    """
    transitions: Transitions = {"in": "in", "out": "out", "unknown": "unknown"}
    if window is None or not window.tests_desk:
        return transitions
    counts = counts_of(window)
    test = attribution_of(window)
    for before in transitions:
        status = eligibility(window.with_inputs(previously=before), counts, test).status
        if status == "eligible":
            transitions[before] = "in"
        elif status == "ineligible":
            transitions[before] = "out"
        elif before == "out":
            transitions[before] = "unknown"
    return transitions

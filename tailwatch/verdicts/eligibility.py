"""Whether a desk keeps its model: the four exception limits, attribution, and its state a quarter before."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from datetime import date, timedelta

from backtests.series import percent
from tailwatch.days.fields import LEVELS, PNLS
from tailwatch.days.periods import Period, quarter_of
from tailwatch.schemas.runs import Standing
from tailwatch.schemas.verdicts import Attribution, Count, Eligibility
from tailwatch.verdicts.attribution import attribution
from tailwatch.verdicts.counting import counts_of, tested_days
from tailwatch.verdicts.rulebooks import DESK_LIMITS, RULEBOOKS, YEAR, tests_desk
from tailwatch.verdicts.windows import History, Window


def attribution_of(window: Window) -> Attribution | None:
    inputs = window.inputs
    if not {"pnl", "theoretical_pnl"} <= set(inputs.reported):
        return None
    found = attribution(window.days)
    found.monitored = is_monitored(window)
    if found.zone == "amber" and RULEBOOKS[inputs.rulebook].splits_middle_zone:
        found.zone = "orange" if inputs.previously == "out" else "yellow"
    return found


def is_monitored(window: Window) -> bool:
    return any(
        each.kind == "attribution_monitored" for each in window.inputs.discretions
    )


def limits(window: Window, counts: Sequence[Count]) -> tuple[bool | None, list[str]]:
    """One count past its limit fails them. Nothing less than all four over 250 days shows that they hold."""
    if len(window.days) > YEAR:
        return None, [f"The limits are for {YEAR} days, and this period has more."]
    if over := [
        count for count in counts if count.exceptions > DESK_LIMITS[count.level]
    ]:
        return False, [
            f"{c.exceptions} exceptions at {percent(c.level)} on {c.pnl} P&L pass the limit of "
            f"{DESK_LIMITS[c.level]}."
            for c in over
        ]
    if len(window.days) < YEAR:
        return None, [f"The limits need {YEAR} days, and there are {len(window.days)}."]
    tested = {
        (c.pnl, c.level) for c in counts if tested_days(window, c.pnl, c.level) == YEAR
    }
    untested = [
        f"{pnl} P&L at {percent(level)}"
        for pnl in PNLS
        for level in LEVELS
        if (pnl, level) not in tested
    ]
    return (
        (None, [f"Not tested on {YEAR} days: {', '.join(untested)}."])
        if untested
        else (True, [])
    )


def eligibility(
    window: Window, counts: Sequence[Count], test: Attribution | None
) -> Eligibility:
    hold, reasons = limits(window, counts)
    passes, why = (
        (True, "") if is_monitored(window) else _passes(test, window.inputs.previously)
    )
    status = (
        "ineligible"
        if False in (hold, passes)
        else "eligible"
        if hold and passes
        else "unknown"
    )
    return Eligibility.model_validate(
        {"status": status, "reasons": reasons + [why] * bool(why)}
    )


def _passes(test: Attribution | None, previously: Standing) -> tuple[bool | None, str]:
    """A desk that is out returns only through the green zone, so withholding its figures keeps it out."""
    if test and test.light in ("green", "red"):
        return test.light == "green", "Attribution is red." * (test.light == "red")
    if previously == "out":
        return (
            False,
            "It was out in the quarter before, and returns only with green attribution.",
        )
    if test is None:
        return None, "Attribution was not tested."
    if test.light == "grey":
        return None, "Attribution has no zone."
    if previously == "unknown":
        return (
            None,
            "Attribution is in the middle zone, and nothing shows that the desk was in before.",
        )
    return True, "Attribution is in the middle zone, which brings a surcharge."


class Chain:
    """Finds a desk's state before a window, by going back to the last quarter that settles it alone."""

    def __init__(
        self, history: History, earlier: Callable[[Period], Window | None] | None = None
    ) -> None:
        """`earlier` gives a past quarter's 250 days under its own terms, where `history` cannot."""
        self._portfolio, self._earlier = (
            history.portfolio,
            earlier or replace(history, length=YEAR).window,
        )
        self._after: dict[date, Standing] = {}  # by the quarter's last day

    def completed(self, window: Window) -> Window:
        """With `previously`, where the desk's eligibility depends on it."""
        if window.law:
            law = self.completed(window.law)
            return Window(
                window.days, window.inputs.model_copy(update={"law": law.inputs}), law
            )
        inputs = window.inputs
        test = (
            attribution_of(window)
            if tests_desk(inputs.rulebook, inputs.level)
            else None
        )
        if (
            test is None
        ):  # many desks never send it, and one bad year must not leave those red for good
            return window if self._portfolio.starts_eligible else _given(window, "out")
        return (
            window
            if test.light in ("green", "red")
            else _given(window, self._before(inputs.last))
        )

    def _before(self, day: date) -> Standing:
        """The chain begins a year before risk-theoretical P&L does."""
        begins = self._portfolio.first_reported.get(
            "theoretical_pnl", str(self._portfolio.owed_span[0])
        )
        state: Standing = "in" if self._portfolio.starts_eligible else "out"
        steps: list[tuple[date, dict[Standing, Standing]]] = []
        while (day := quarter_of(day).start - timedelta(days=1)) >= date.fromisoformat(
            begins
        ) - timedelta(days=366):
            if day in self._after:
                state = self._after[day]
                break
            steps.append((day, moves := _moves(self._earlier(quarter_of(day)))))
            if len(set(moves.values())) == 1:
                break
        for end, moves in reversed(steps):
            state = self._after[end] = moves[state]
        return state


def _given(window: Window, previously: Standing) -> Window:
    return Window(
        window.days, window.inputs.model_copy(update={"previously": previously})
    )


def _moves(window: Window | None) -> dict[Standing, Standing]:
    """A quarter that settles nothing leaves a desk in, and shows no return for one that was out."""
    moves: dict[Standing, Standing] = {"in": "in", "out": "out", "unknown": "unknown"}
    if window and tests_desk(window.inputs.rulebook, window.inputs.level):
        counts, test = counts_of(window), attribution_of(window)
        for state in moves:
            status = eligibility(_given(window, state), counts, test).status
            unsettled: Standing = "in" if state == "in" else "unknown"
            moves[state] = (
                "in"
                if status == "eligible"
                else "out"
                if status == "ineligible"
                else unsettled
            )
    return moves

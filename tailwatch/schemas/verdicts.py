"""A verdict and its two lights."""

from collections.abc import Iterator
from datetime import date
from itertools import groupby
from typing import Literal

from pydantic import Field, computed_field

from backtests.result import Light
from backtests.series import percent
from tailwatch.schemas.base import View
from tailwatch.schemas.discretion import AppliedRuling, Discretion
from tailwatch.schemas.display import counted, html_table, p_text
from tailwatch.schemas.findings import Finding

WORST_FIRST = ("red", "amber", "green", "grey")
ELIGIBILITY = {
    "eligible": "Eligible",
    "ineligible": "Ineligible",
    "unknown": "Eligibility is unknown",
}
MOST_FINDINGS_SHOWN = 2

Fact = tuple[str, str, str]  # a label, a light or nothing, and the words


class Count(View):
    pnl: str = Field(description="`hypothetical` or `actual`")
    level: float
    exceptions: int
    before_rulings: int = Field(description="With the disregarded ones")
    missing_days: int = Field(
        description="Days without this P&L or this VaR; exceptions under frtb and crr"
    )
    losses: int | None = Field(
        None,
        description="Those of `exceptions` that are losses above VaR, not missing days",
    )

    @property
    def summary(self) -> str:
        """Such as "2 losses and 8 missing days"."""
        if self.losses is None:
            return counted(self.exceptions, "exception")
        missing = self.exceptions - self.losses
        return counted(
            self.losses, "loss", "losses"
        ) + f" and {counted(missing, 'missing day')}" * bool(missing)


class Attribution(View):
    light: Light
    zone: Literal["green", "amber", "yellow", "orange", "red"] | None = Field(
        None,
        description="Null on fewer than 250 days. Under crr the middle zone is yellow or orange",
    )
    monitored: bool = Field(
        False, description="It is only monitored, and moves nothing"
    )
    days: int
    spearman: float | None = None
    ks: float | None = None
    reason: str | None = None

    @property
    def summary(self) -> str:
        figures = (
            [f"Spearman {self.spearman:.3f}, KS {self.ks:.3f}."]
            if self.spearman is not None
            else []
        )
        middle = [f"The {self.zone} zone."] * (self.zone in ("yellow", "orange"))
        return " ".join(
            filter(
                None,
                [
                    *middle,
                    *figures,
                    self.reason,
                    "It is only monitored." * self.monitored,
                ],
            )
        )


class Eligibility(View):
    status: Literal["eligible", "ineligible", "unknown"]
    reasons: list[str] = Field(
        description="Why it is not eligible, or is so only with a surcharge"
    )


class InForce(View):
    period: str
    multiplier: float


class Regulatory(View):
    rulebook: str
    light: Light
    reason: str | None = Field(None, description="Why the light is grey")
    days: int | None = Field(None, description="In the window that it counts")
    exceptions: int | None = Field(None, description="At 99%; the count that stands")
    multiplier: float | None = Field(
        None, description="Only for 250 days; on a desk it is indicative"
    )
    desk_eligible: bool | None = Field(
        None,
        description="False if the desk is ineligible; else true if all four exception limits hold",
    )
    eligibility: Eligibility | None = Field(
        None, description="From the limits and attribution; only for desks"
    )
    count_light: Light | None = Field(
        None, description="By the count alone, before eligibility and attribution"
    )
    in_force: InForce | None = Field(
        None, description="On `latest`: the quarter whose multiplier binds today"
    )
    discretions: list[Discretion] = Field([])
    rulings: list[AppliedRuling] = Field([], description="Those over a range of dates")
    exceptions_before_rulings: int | None = Field(
        None, description="With the disregarded ones"
    )
    light_before_rulings: Light = "grey"
    removed_exceptions: int = Field(
        0,
        description="Losses above VaR that a restatement or withdrawal took out, until they are acknowledged",
    )
    exceptions_before_removals: int | None = Field(
        None, description="With the removed ones"
    )
    light_before_removals: Light | None = None
    amended_days: int = Field(
        0, description="Days that were restated, withdrawn or filled in late"
    )
    no_calendar: bool = Field(
        False, description="Then nothing shows a day that was left out"
    )
    deciding_pnls: list[str] = Field(
        ["hypothetical", "actual"], description="The P&Ls whose count may set the light"
    )
    amber_from: int | None = None
    red_from: int | None = None
    counts: list[Count]
    absent: list[str] = Field(
        description="Series that the rulebook uses and the portfolio has never reported"
    )
    attribution: Attribution | None = Field(
        None, description="Hypothetical against risk-theoretical P&L"
    )

    @property
    def severity(self) -> tuple[int, int]:
        """A sort key that puts the worst first."""
        return WORST_FIRST.index(self.light), -(self.exceptions or 0)

    @property
    def standing_count(self) -> Count | None:
        """The count at 99% that sets the light."""
        at_99 = [
            count
            for count in self.counts
            if count.level == 0.99
            and count.pnl in self.deciding_pnls
            and count.exceptions <= (self.exceptions or 0)
        ]
        return max(
            at_99, key=lambda count: (count.exceptions, count.losses or 0), default=None
        )

    @property
    def summary(self) -> str:
        if (count := self.standing_count) is None:
            return self.cause + (self.reason or "")
        if self.reason:
            return f"{self.cause}{self.reason} So far: {count.summary} at 99%."
        zones = f"amber from {self.amber_from}, red from {self.red_from}"
        uncounted = count.missing_days and count.losses == count.before_rulings
        gaps = (
            f" The rulebook leaves out {counted(count.missing_days, 'missing day')}."
            if uncounted
            else ""
        )
        return f"{self.cause}{counted(count.exceptions, 'exception')} at 99% ({count.summary}); {zones}.{gaps}"

    @property
    def decisions(self) -> list[str]:
        return [each.summary for each in self.discretions] + [
            each.summary for each in self.rulings
        ]

    @property
    def cause(self) -> str:
        """Why the light is worse than its count, if it is."""
        if self.eligibility is None or self.count_light in (None, self.light):
            return ""
        return (
            "The desk is ineligible. "
            if self.light == "red"
            else "Attribution is in the middle zone. "
        )

    def facts(self) -> Iterator[Fact]:
        yield "Regulatory", self.light, self.summary
        if self.multiplier:
            yield "Multiplier", "", f"{self.multiplier:.2f} under {self.rulebook}"
        elif self.light != "grey":
            yield (
                "Multiplier",
                "",
                f"None: {self.rulebook} gives one only for 250 counted days.",
            )
        if len(self.counts) > 1:
            for pnl, counts in groupby(
                sorted(self.counts, key=lambda c: c.pnl, reverse=True), lambda c: c.pnl
            ):
                yield (
                    f"{pnl.title()} P&L",
                    "",
                    "; ".join(f"{c.summary} at {percent(c.level)}" for c in counts),
                )
        if self.removed_exceptions:
            removed = counted(self.removed_exceptions, "exception")
            yield (
                "Removed",
                self.light_before_removals or "",
                f"With the {removed} removed, the count is {self.exceptions_before_removals}.",
            )
        if self.amended_days:
            yield (
                "Amended",
                "",
                f"{counted(self.amended_days, 'day')} restated, withdrawn or filled in late.",
            )
        if self.no_calendar:
            yield "Calendar", "", "None, so nothing shows a day that was left out."
        if self.in_force:
            yield (
                "In force",
                "",
                f"{self.in_force.multiplier:.2f}, from {self.in_force.period}",
            )
        yield from (("Discretion", "", words) for words in self.decisions)
        if self.eligibility:
            yield (
                "Desk",
                "",
                " ".join(
                    [
                        f"{ELIGIBILITY[self.eligibility.status]}.",
                        *self.eligibility.reasons,
                    ]
                ),
            )
        elif self.desk_eligible is False:
            yield "Desk", "", "Ineligible. It is past an exception limit."
        if test := self.attribution:
            yield "Attribution", test.light, test.summary
        if self.absent:
            yield "Never reported", "", ", ".join(self.absent)


class PanelTestView(View):
    test: str
    days: int
    weight: float
    statistic: float
    p_value: float


class Statistical(View):
    light: Light
    reason: str | None = Field(description="Why the light is grey")
    p_value: float | None
    conservative: bool
    findings: list[str]
    panel: list[PanelTestView]
    absent: list[str] = Field(
        [], description="`es` or `pit`, where none was sent and so none was tested"
    )

    @property
    def untested(self) -> str:
        words = {
            "es": "No ES was sent, so ES was not tested.",
            "pit": "No PITs were sent.",
        }
        return " ".join(words[name] for name in self.absent if name in words)

    @property
    def summary(self) -> str:
        return self.reason or next(
            iter(self.findings), "No sign that risk is understated."
        )

    def facts(self) -> Iterator[Fact]:
        if self.reason:
            yield "Statistical", self.light, self.reason
            return
        yield (
            "Statistical",
            self.light,
            f"p-value {p_text(self.p_value)}. {self.summary}",
        )
        yield from (
            ("", "", finding) for finding in self.findings[1:MOST_FINDINGS_SHOWN]
        )
        if self.absent:
            yield "", "", self.untested


class WatchView(View):
    """The early warning on the window's days. It moves no light."""

    alarm: bool
    since: date | None = Field(
        description="Under an alarm, the day on which the trouble probably began"
    )
    evidence: Literal["losses", "both_tails"] | None = Field(
        description="Null if nothing could be watched"
    )
    score: float = Field(
        description="The alarm is raised at 1, and clears a little below it"
    )

    @property
    def summary(self) -> str:
        if not self.alarm:
            return "No alarm." if self.evidence else "There is nothing to watch."
        rests = "the losses" if self.evidence == "losses" else "gains as well as losses"
        return f"Alarm: risk looks understated since about {self.since}. It rests on {rests}."


class Verdict(View):
    bank: str
    portfolio: str
    period: str
    first: date = Field(alias="from")
    last: date = Field(alias="to")
    days: int
    light: Light = Field(
        description="The worse of the two lights; grey only when both are"
    )
    regulatory: Regulatory
    statistical: Statistical
    findings: list[Finding] = Field(
        description="Doubts about the data, which move neither light"
    )
    provisional: bool = Field(description="The window or the period is not full yet")
    stale: bool = Field(False, description="Newer data awaits its run")
    run: str | None = None
    policy_version: int
    checks_version: int = Field(1, description="Of the checks that made the findings")
    awaited: date | None = Field(
        None,
        description="A last row whose P&L is still to come, and which is not counted",
    )

    watch: WatchView | None = Field(None, description="Only on `latest`")
    overdue_days: int = Field(
        0, description="Business days after the last one sent that are past due today"
    )
    closed: date | None = Field(
        None, description="The portfolio's last day, if it has been closed"
    )

    @computed_field(description="The codes of the findings that could hide exceptions")  # type: ignore[prop-decorator]
    @property
    def doubts(self) -> list[str]:
        return list(
            dict.fromkeys(
                finding.code
                for finding in self.findings
                if finding.could_hide_exceptions
            )
        )

    @computed_field(description="One sentence: the main reason for the light")  # type: ignore[prop-decorator]
    @property
    def headline(self) -> str:
        law, statistics = self.regulatory, self.statistical
        if self.light == "grey":
            return law.reason or statistics.summary
        if law.light != self.light:
            return statistics.summary
        if law.cause and law.eligibility:
            why = law.eligibility.reasons[
                0 if law.light == "red" and "pass" in law.eligibility.reasons[0] else -1
            ]
            return (
                f"The desk is ineligible: {why[0].lower()}{why[1:]}"
                if law.light == "red"
                else "Attribution is in the middle zone."
            )
        count = f"{counted(law.exceptions or 0, 'exception')} at 99% in {law.days} days"
        split = (
            law.standing_count
            and law.standing_count.losses not in (None, law.exceptions)
            and law.standing_count.summary
        )
        count += f" ({split})" if split else ""
        if law.light != "green":
            return (
                f"{count}, where {law.light} begins at "
                f"{law.red_from if law.light == 'red' else law.amber_from}."
            )
        if self.doubts:
            return f"{count}, but the data are in doubt."
        for named in statistics.findings[
            statistics.conservative :
        ]:  # a huge loss that a heavy tail excuses
            return f"{count}, but {named[0].lower()}{named[1:].partition('. ')[0]}."
        return count + (
            ", and no sign that risk is understated."
            if statistics.light == "green"
            else "."
        )

    @property
    def doubt(self) -> str:
        """In words, to stand beside the light."""
        return f"in doubt: {', '.join(self.doubts)}" if self.doubts else ""

    @property
    def severity(self) -> int:
        """A sort key that puts the worst first: by light, then exceptions, then p-value.

        A green or grey light that is in doubt may be worse than it looks, so it comes before the others.
        """
        is_trusted = self.light in ("green", "grey") and not self.doubts
        rank, p_value = (
            2 * WORST_FIRST.index(self.light) + is_trusted,
            self.statistical.p_value,
        )
        fewer = 999_999 - min(self.regulatory.exceptions or 0, 999_999)
        return (
            rank * 10**13
            + fewer * 10**7
            + int(1e6 * (1 if p_value is None else p_value))
        )

    @property
    def notes(self) -> list[str]:
        """What must stand beside the light where there is room for only a few words."""
        law, notes = self.regulatory, [self.doubt] * bool(self.doubts)
        notes += dict.fromkeys(
            finding.code for finding in self.findings if finding.code not in self.doubts
        )
        notes += ["watch alarm"] * bool(self.watch and self.watch.alarm)
        if law.desk_eligible is False:
            notes.append("not eligible")
        if law.attribution and law.attribution.light in ("amber", "red"):
            notes.append(f"attribution {law.attribution.light}")
        if law.standing_count is None:
            notes.append("no 99% VaR" if "var_99" in law.absent else "no P&L")
        return notes

    @property
    def title(self) -> str:
        marks = " (provisional)" * self.provisional + " (stale)" * self.stale
        span = f"{counted(self.days, 'day')} from {self.first} to {self.last}"
        return (
            f"{self.portfolio}, {self.period}{marks}: {span}"
            + f" ({self.doubt})" * bool(self.doubts)
        )

    def facts(self) -> list[Fact]:
        """The two lights in words. The one that sets the verdict's light comes first."""
        lights: list[Regulatory | Statistical] = [self.regulatory, self.statistical]
        lights.sort(key=lambda part: part.light != self.light)
        waiting = [
            (
                "Still to come",
                "",
                f"The P&L of {self.awaited}. That day is not counted yet.",
            )
        ]
        late = [
            (
                "Overdue",
                "",
                f"{counted(self.overdue_days, 'business day')} since the last one sent.",
            )
        ]
        facts = [fact for part in lights for fact in part.facts()]
        facts += (
            [("Watch", "", self.watch.summary)]
            if self.watch and self.watch.alarm
            else []
        )
        return facts + waiting * bool(self.awaited) + late * bool(self.overdue_days)

    def _repr_html_(self) -> str:
        doubts = [("Check the data", "", finding.message) for finding in self.findings]
        return html_table(("Verdict", self.light, self.title), self.facts() + doubts)


class PendingVerdict(View):
    bank: str
    portfolio: str
    period: str
    status: Literal["queued", "running"]
    run: str

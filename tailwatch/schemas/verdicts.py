"""A verdict and its two lights. Their sentences are in `tailwatch.wording`."""

from collections.abc import Iterator
from datetime import date
from typing import Literal

from pydantic import Field, computed_field

from backtests.result import Light
from tailwatch.rulebooks import DESK_LIMITS, RULEBOOKS, YEAR
from tailwatch.schemas.base import View
from tailwatch.schemas.capital import Capital
from tailwatch.schemas.discretion import AppliedRuling, Discretion, KeptInModel
from tailwatch.schemas.findings import Finding
from tailwatch.schemas.in_force import InForce
from tailwatch.schemas.outlook import OutlookView
from tailwatch.schemas.statistical import PanelTestView as PanelTestView
from tailwatch.schemas.statistical import Statistical as Statistical
from tailwatch.schemas.statistical import WatchView as WatchView
from tailwatch.schemas.understatement import UnderstatementView
from tailwatch.wording import flaws as flaw_words
from tailwatch.wording import regulatory as regulatory_words
from tailwatch.wording import verdict as verdict_words
from tailwatch.wording.display import SMALLEST_P_VALUE_SHOWN
from tailwatch.wording.facts import Fact as Fact

WORST_FIRST = ("red", "amber", "green", "grey")

_RULEBOOKS_THAT_COUNT_MISSING_DAYS = ", ".join(
    name for name, rulebook in RULEBOOKS.items() if rulebook.missing_is_exception
)


class Count(View):
    """The exceptions of one P&L against the VaR of one level."""

    pnl: str = Field(description="`hypothetical` or `actual`")
    level: float
    exceptions: int
    before_rulings: int = Field(description="The count with the disregarded exceptions")
    missing_days: int = Field(
        description="Days without this P&L or this VaR. They are exceptions under "
        f"these rulebooks: {_RULEBOOKS_THAT_COUNT_MISSING_DAYS}"
    )
    losses: int | None = Field(
        None,
        description="Those of `exceptions` that are losses above VaR, not missing days",
    )
    for_desk_limit: int | None = Field(
        None,
        description="Only for a desk: `exceptions`, with those that are ruled out for "
        "the multiplier only. Where it is null, `exceptions` applies",
    )

    @property
    def desk_exceptions(self) -> int:
        """Return the number that is compared with a desk's limit."""
        if self.for_desk_limit is None:
            return self.exceptions
        return self.for_desk_limit

    @property
    def desk_remark(self) -> str:
        """Return words such as " (13 towards the desk's limit)", or "" if needless."""
        return regulatory_words.desk_remark(self)

    @property
    def summary(self) -> str:
        """Return what the count consists of, such as "2 losses and 8 missing days"."""
        return regulatory_words.count_summary(self)

    @property
    def is_past_desk_limit(self) -> bool:
        """Return whether so many exceptions in a year cost a desk its model."""
        return self.desk_exceptions > DESK_LIMITS[self.level]


class OtherCount(View):
    """The losses above a VaR that is not at 99%. No rulebook gives them a light."""

    level: float
    days: int = Field(description="The days that have both the P&L and this VaR")
    exceptions: int = Field(description="Losses above VaR. No missing day is one")
    expected: float
    p_value: float = Field(
        description="The chance that a correct model has at least so many"
    )

    @property
    def summary(self) -> str:
        """Return the count and what was expected, as a clause."""
        return verdict_words.other_count_summary(self)


class Attribution(View):
    """The P&L attribution test, of hypothetical against risk-theoretical P&L."""

    light: Light
    zone: Literal["green", "amber", "yellow", "orange", "red"] | None = Field(
        None,
        description=(
            "Null on fewer than 250 days. Under crr the middle zone is yellow or orange"
        ),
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
        """Return the test's zone and figures in words."""
        return regulatory_words.attribution_summary(self)


class Eligibility(View):
    """Whether a desk may keep its internal model."""

    status: Literal["eligible", "ineligible", "unknown"]
    reasons: list[str] = Field(
        description="Why it is not eligible, or is so only with a surcharge"
    )
    kept: bool = Field(
        False,
        description="It failed, and is eligible only because a supervisor keeps it in",
    )


class Regulatory(View):
    """The light that the rulebook gives, with its counts and its multiplier."""

    rulebook: str
    light: Light
    reason: str | None = Field(None, description="Why the light is grey")
    days: int | None = Field(None, description="The business days that were counted")
    exceptions: int | None = Field(
        None, description="The count at 99% that sets the light"
    )
    multiplier: float | None = Field(
        None, description="Only for 250 days; on a desk it is indicative"
    )
    is_challenger: bool = Field(
        False, description="A challenger has no multiplier and no eligibility"
    )
    desk_eligible: bool | None = Field(
        None,
        description=(
            "False if the desk is ineligible; else true if all four exception limits "
            "hold, or if it failed and a supervisor keeps it in"
        ),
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
    kept_in_model: list[KeptInModel] = Field([])
    rulings: list[AppliedRuling] = Field(
        [], description="The rulings that cover one of its exceptions"
    )
    exceptions_before_rulings: int | None = Field(
        None, description="The count with the disregarded exceptions"
    )
    light_before_rulings: Light = "grey"
    removed_exceptions: int = Field(
        0,
        description=(
            "Losses above VaR that a restatement or withdrawal took out, until they "
            "are acknowledged"
        ),
    )
    exceptions_before_removals: int | None = Field(
        None, description="The count with the removed exceptions"
    )
    light_before_removals: Light | None = None
    amended_days: int = Field(
        0, description="Days that were restated, withdrawn or filled in late"
    )
    no_calendar: bool = Field(
        False,
        description=(
            "The portfolio has no calendar, so a day that was left out cannot be seen"
        ),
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
        """Return a key that sorts the worst light first, then the most exceptions."""
        return WORST_FIRST.index(self.light), -(self.exceptions or 0)

    @property
    def standing_count(self) -> Count | None:
        """Return the count at 99% that sets the light, if there is one."""
        candidates = [
            count
            for count in self.counts
            if count.level == 0.99
            and count.pnl in self.deciding_pnls
            and count.exceptions <= (self.exceptions or 0)
        ]
        if not candidates:
            return None
        return max(candidates, key=lambda count: (count.exceptions, count.losses or 0))

    @property
    def is_worse_than_its_count(self) -> bool:
        """Return whether eligibility or attribution, not the count, sets the light."""
        if self.eligibility is None or self.count_light is None:
            return False
        return self.light != self.count_light

    @property
    def is_kept(self) -> bool:
        """Return whether the desk failed, and a supervisor keeps it in the model."""
        return self.eligibility is not None and self.eligibility.kept

    @property
    def is_past_a_desk_limit(self) -> bool:
        """Return whether any count is past its desk limit, in at most 250 days."""
        if self.days is None or self.days > YEAR:
            return False
        return any(count.is_past_desk_limit for count in self.counts)

    @property
    def summary(self) -> str:
        """Return the count and its zones in words, or why the light is grey."""
        return regulatory_words.summary(self)

    @property
    def decisions(self) -> list[str]:
        """Return a sentence for each discretion and ruling that applies."""
        sentences = [discretion.summary for discretion in self.discretions]
        sentences += [kept.summary for kept in self.kept_in_model]
        sentences += [ruling.summary for ruling in self.rulings]
        return sentences

    @property
    def cause(self) -> str:
        """Return why the light is worse than its count, or "" if it is not."""
        return regulatory_words.cause(self)

    def facts(self) -> Iterator[Fact]:
        """Yield all that this light says, one line for each point."""
        return regulatory_words.facts(self)


class Verdict(View):
    """The judgement on one portfolio for one period."""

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
    other_count: OtherCount | None = Field(
        None,
        description="Only where there is no VaR at 99%, and so no regulatory light: "
        "the count at the highest level that was sent",
    )
    findings: list[Finding] = Field(
        description="What was noticed about the data. Findings move neither light"
    )
    provisional: bool = Field(description="The window or the period is not full yet")
    stale: bool = Field(False, description="Newer data awaits its run")
    challenger_of: str | None = Field(
        None, description="The portfolio of whose P&L this one is another model"
    )
    run: str | None = None
    policy_version: int
    checks_version: int = Field(
        1, description="The version of the checks that made the findings"
    )
    awaited: date | None = Field(
        None,
        description="A last row whose P&L is still to come, and which is not counted",
    )

    understatement: UnderstatementView | None = Field(
        None, description="Null only in a verdict that an earlier version made"
    )
    capital: Capital | None = Field(
        None, description="Only at bank level, with a multiplier and the capital fields"
    )
    capital_missing: list[str] = Field(
        [], description="At bank level, the fields that `capital` needs and lacks"
    )
    outlook: OutlookView | None = Field(
        None, description="Only on `latest`, if its count has a light"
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
        """Return the code of each finding that could hide exceptions, once."""
        codes = [
            finding.code for finding in self.findings if finding.could_hide_exceptions
        ]
        return list(dict.fromkeys(codes))

    @computed_field(description="One sentence: the main reason for the light")  # type: ignore[prop-decorator]
    @property
    def headline(self) -> str:
        """Return the main reason for the light, in one sentence."""
        return verdict_words.headline(self)

    @property
    def doubt(self) -> str:
        """Return words such as "in doubt: corrected", or "" if there is no doubt."""
        return verdict_words.doubt(self)

    @property
    def size(self) -> float | None:
        """Return the factor needed by the forecast that the main flaw concerns."""
        leading = flaw_words.leading_scale(self)
        if leading is None:
            return None
        _, scale = leading
        return scale.estimate

    @property
    def severity(self) -> int:
        """Return a number that sorts the worst verdict first.

        Its digits hold the light, then the exceptions, then the p-value, then the size,
        so that a database can sort by one column. A green or grey light that is in
        doubt may be worse than it looks, so it comes before the others of its colour.
        """
        rank = 2 * WORST_FIRST.index(self.light)
        if self.light in ("green", "grey") and not self.doubts:
            rank += 1
        fewer_exceptions = 999_999 - min(self.regulatory.exceptions or 0, 999_999)
        p_value = self.statistical.p_value
        if p_value is None:
            p_value = 1
        # The tests cannot tell smaller p-values apart, and show them all as "< 0.001".
        p_value = max(p_value, SMALLEST_P_VALUE_SHOWN)
        smallness = int(9_999 / (1 + (self.size or 0)))
        digits = rank * 10**13 + fewer_exceptions * 10**7 + int(1e6 * p_value)
        return digits * 10**4 + smallness

    @property
    def notes(self) -> list[str]:
        """Return the short warnings that stand beside the light in a list."""
        return verdict_words.warnings(self)

    @property
    def title(self) -> str:
        """Return a line that names the portfolio, the period and its days."""
        return verdict_words.title(self)

    def facts(self) -> list[Fact]:
        """Return all that the verdict says, beginning with the light that sets it."""
        return verdict_words.facts(self)

    @property
    def why_no_regulatory_light(self) -> str:
        """Return why a VaR at another level has no such light, or "" for any other."""
        return verdict_words.why_no_regulatory_light(self)

    def _repr_html_(self) -> str:
        """Return the verdict as a table, which a notebook shows."""
        return verdict_words.as_html(self)


class PendingVerdict(View):
    """The answer for a period whose first run has not finished."""

    bank: str
    portfolio: str
    period: str
    status: Literal["queued", "running"]
    run: str

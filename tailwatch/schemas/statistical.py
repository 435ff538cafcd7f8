"""The statistical light and the watch, as a verdict holds them."""

from collections.abc import Iterator
from datetime import date
from typing import Literal

from pydantic import Field

from backtests.light.flaws import Flaw
from backtests.result import Light
from tailwatch.schemas.base import View
from tailwatch.wording import statistical as statistical_words
from tailwatch.wording.facts import Fact


class PanelTestView(View):
    """One of the tests whose results are combined into the statistical light."""

    test: str
    days: int
    weight: float
    statistic: float
    p_value: float
    flaw: Flaw | None = Field(None, description="The flaw that this test looks for")


class AfterRulings(View):
    """The statistical light without the days that are ruled out. It moves no light."""

    light: Light
    p_value: float | None
    flaws: list[Flaw]
    days_left_out: int

    @property
    def summary(self) -> str:
        """Return which days are left out, and the p-value without them."""
        return statistical_words.after_rulings_summary(self)


class Statistical(View):
    """The light that the statistical tests give, with what they found."""

    light: Light
    reason: str | None = Field(description="Why the light is grey")
    p_value: float | None
    conservative: bool
    findings: list[str]
    panel: list[PanelTestView]
    absent: list[str] = Field(
        [], description="`es` or `pit`, where none was sent and so none was tested"
    )
    flaws: list[Flaw] = Field(
        [], description="What is wrong, the strongest first. Empty unless amber or red"
    )
    after_rulings: AfterRulings | None = Field(
        None, description="Only if a supervisor has ruled out some of the days"
    )

    @property
    def untested(self) -> str:
        """Return a sentence for each kind of forecast that was not sent."""
        return statistical_words.untested(self)

    @property
    def summary(self) -> str:
        """Return the strongest finding, or why the light is grey."""
        return statistical_words.summary(self)

    def facts(self) -> Iterator[Fact]:
        """Yield all that this light says, one line for each point."""
        return statistical_words.facts(self)


class WatchView(View):
    """The early warning on the window's days. It moves no light."""

    alarm: bool
    since: date | None = Field(
        description="Under an alarm, the day on which the trouble probably began. "
        "It may lie before the window"
    )
    evidence: Literal["losses", "both_tails"] | None = Field(
        description="Null if nothing could be watched"
    )
    score: float = Field(
        description="The alarm is raised at 1, and clears a little below it"
    )

    @property
    def summary(self) -> str:
        """Return in words whether the watch alarms, and why."""
        return statistical_words.watch_summary(self)

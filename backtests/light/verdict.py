"""Decides the statistical light.

It takes the panel's smallest weighted p-value, and reads that one's own p-value off the
joint null distribution.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from backtests.light.findings import TOPICS, Words, p_words
from backtests.light.flaws import FLAW_OF_KIND, Flaw, flaws_of
from backtests.light.flaws import PanelTest as PanelTest
from backtests.light.gaps import with_stand_ins
from backtests.light.null import DRAWS, evidence, null_summaries, tail_probability
from backtests.light.panel import MIN_DAYS, Member, panel_of
from backtests.light.prudence import prudence
from backtests.oddities import as_tested
from backtests.result import AMBER_AT, RED_AT, Light, light_of
from backtests.series import Floats, Series

NAMED_FROM = 3.0  # times VaR; such a loss is named even under a green light


@dataclass(frozen=True)
class StatisticalLight:
    """The light, with its findings and the tests behind it.

    A grey light has a `reason`, and no p-value.
    """

    light: Light
    p_value: float | None = None
    conservative: bool = False
    findings: list[str] = field(default_factory=list)
    reason: str | None = None
    panel: list[PanelTest] = field(default_factory=list)
    # The strongest first. A green or grey light has none.
    flaws: list[Flaw] = field(default_factory=list)

    @property
    def headline(self) -> str:
        """Return the main reason for the light, in one sentence."""
        if self.reason:
            return self.reason
        if self.findings:
            return self.findings[0]
        return "No sign that risk is understated."


def statistical_light(
    series: Series,
    amber_at: float = AMBER_AT,
    red_at: float = RED_AT,
    dates: Sequence[object] | None = None,
    *,
    slow_stops_at_amber: bool = False,
) -> StatisticalLight:
    """Return the light that says whether the series' risk is understated.

    A correct model is amber or red with probability at most `amber_at`. The findings
    name a day by its entry in `dates`, or else by its number. With
    `slow_stops_at_amber`, a model whose only flaw is `slow` is never red.
    """
    series = with_stand_ins(as_tested(series))
    members, grid = panel_of(series)
    if not members:
        return StatisticalLight(
            "grey",
            reason=f"It needs {MIN_DAYS} days of PITs, or of P&L with VaR or ES.",
        )
    *summaries, joint_summary = null_summaries(members, grid)
    panel = list(map(_panel_test, members, summaries))
    p_value = _joint_p_value(members, panel, joint_summary)
    light = light_of(p_value, amber_at, red_at)

    words = Words(series, grid, dates)
    if light != "green":
        findings = _alarm_findings(members, panel, words, amber_at)
        flaws = flaws_of(panel, amber_at)
        if slow_stops_at_amber and flaws == [Flaw.SLOW]:
            light = "amber"
        return StatisticalLight(
            light, p_value, findings=findings, panel=panel, flaws=flaws
        )
    prudent = prudence(members, [test.p_value for test in panel], words)
    return StatisticalLight(
        light,
        p_value,
        conservative=bool(prudent),
        findings=_green_findings(prudent, words),
        panel=panel,
    )


def _panel_test(member: Member, summary: Floats) -> PanelTest:
    """Return the member's result, given the summary of its null distribution."""
    statistic = member.statistic
    p_value = float(tail_probability(summary, statistic))
    flaw = FLAW_OF_KIND[member.kind]
    return PanelTest(member.name, member.days, member.weight, statistic, p_value, flaw)


def _joint_p_value(
    members: list[Member], panel: list[PanelTest], joint_summary: Floats
) -> float:
    """Return the p-value of the panel as a whole."""
    p_values = [np.asarray(test.p_value) for test in panel]
    weights = [test.weight for test in panel]
    p_value = float(tail_probability(joint_summary, evidence(p_values, weights)))
    if any(test.is_beyond_every_draw for test in panel):
        # Its weight cannot matter then: each member gets there once in DRAWS.
        p_value = min(p_value, len(members) / (1 + DRAWS))
    if members[0].kind == "backed_exceptions":
        # A VaR interpolated among 250 scenarios is passed on 1.4% of days, and one VaR
        # alone cannot show that it is interpolated. So red asks for more evidence here.
        p_value = max(p_value, min(2.5 * p_value, 0.01))
    # Every portfolio meets the same table, so its sampling error would not average out.
    # Allow for three standard errors.
    return min(1.0, p_value + 3 * math.sqrt(p_value * (1 - p_value) / DRAWS))


def _green_findings(prudent: str | None, words: Words) -> list[str]:
    """Return the findings of a green light: its prudence, and any very large loss."""
    findings = []
    if prudent:
        findings.append(f"The model is conservative: {prudent}.")
    multiples = words.multiples()
    if multiples:
        ratios, _ = multiples
        if ratios.max() >= NAMED_FROM:
            findings.append(
                f"The {words.worst()}. "
                "The light takes the tail to be heavy enough for that."
            )
    return findings


def _alarm_findings(
    members: list[Member], panel: list[PanelTest], words: Words, amber_at: float
) -> list[str]:
    """Return the findings of an amber or red light: one a topic, the strongest first.

    The strongest member always gives one. Another must have a p-value of at most half
    of `amber_at`.
    """
    weighted_p_values = [test.p_value / test.weight for test in panel]
    by_topic: dict[str, str] = {}
    for index in np.argsort(weighted_p_values, kind="stable"):
        member = members[index]
        test = panel[index]
        if not by_topic or test.p_value <= amber_at / 2:
            finding = f"{words.of(member)} ({test.test}, {p_words(test.p_value)})."
            by_topic.setdefault(TOPICS[member.kind], finding)
    worst = words.worst()
    if worst:
        by_topic.setdefault("size", f"The {worst}.")
    return list(by_topic.values())

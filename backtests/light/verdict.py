"""Takes the panel's smallest weighted p-value, and reads that one's own p-value off the joint null."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field

from backtests.light.findings import TOPICS, Words, p_words
from backtests.light.gaps import with_stand_ins
from backtests.light.null import DRAWS, evidence, null_summaries, tail_probability
from backtests.light.panel import MIN_DAYS, panel_of
from backtests.light.prudence import prudence
from backtests.oddities import as_tested
from backtests.result import AMBER_AT, RED_AT, Light, light_of
from backtests.series import Series

NAMED_FROM = 3.0  # times VaR; such a loss is named even under a green light


@dataclass(frozen=True)
class PanelTest:
    test: str
    days: int
    weight: float
    statistic: float
    p_value: float  # of this test alone


@dataclass(frozen=True)
class StatisticalLight:
    light: Light
    p_value: float | None = None
    conservative: bool = False
    findings: list[str] = field(default_factory=list)
    reason: str | None = None
    panel: list[PanelTest] = field(default_factory=list)

    @property
    def headline(self) -> str:
        return self.reason or next(
            iter(self.findings), "No sign that risk is understated."
        )


def statistical_light(
    series: Series,
    amber_at: float = AMBER_AT,
    red_at: float = RED_AT,
    dates: Sequence[object] | None = None,
) -> StatisticalLight:
    """Whether risk is understated. A correct model is amber or red with probability at most `amber_at`.

    The findings name a day by its entry in `dates`, or else by its number.
    """
    members, grid = panel_of(series := with_stand_ins(as_tested(series)))
    if not members:
        return StatisticalLight(
            "grey",
            reason=f"It needs {MIN_DAYS} days of PITs, or of P&L with VaR or ES.",
        )
    *summaries, joint = null_summaries(members, grid)
    statistics = [member.statistic for member in members]
    p_values = list(map(tail_probability, summaries, statistics))
    p_value = float(
        tail_probability(
            joint, evidence(p_values, [member.weight for member in members])
        )
    )
    if min(map(float, p_values)) < 2 / (1 + DRAWS):
        # A member is beyond every draw. Its weight cannot matter then: each member gets there once in DRAWS.
        p_value = min(p_value, len(members) / (1 + DRAWS))
    if members[0].kind == "backed_exceptions":
        # A VaR interpolated among 250 scenarios is passed on 1.4% of days, and one VaR alone cannot show that
        # it is one. So red asks for more evidence here.
        p_value = max(p_value, min(2.5 * p_value, 0.01))
    # Every portfolio meets the same table, so its sampling error would not average out. Allow for it.
    p_value = min(1.0, p_value + 3 * math.sqrt(p_value * (1 - p_value) / DRAWS))

    panel = [
        PanelTest(m.name, m.days, m.weight, x, float(p))
        for m, x, p in zip(members, statistics, p_values, strict=True)
    ]
    light, words = light_of(p_value, amber_at, red_at), Words(series, grid, dates)
    if light == "green":
        prudent = prudence(members, [test.p_value for test in panel], words)
        findings = [f"The model is conservative: {prudent}."] if prudent else []
        if (multiples := words.multiples()) and multiples[0].max() >= NAMED_FROM:
            findings.append(
                f"The {words.worst()}. The light takes the tail to be heavy enough for that."
            )
        return StatisticalLight(light, p_value, bool(prudent), findings, panel=panel)
    said: dict[str, str] = {}  # one finding for each topic, the strongest first
    for test, member in sorted(
        zip(panel, members, strict=True),
        key=lambda pair: pair[0].p_value / pair[0].weight,
    ):
        if not said or test.p_value <= amber_at / 2:
            said.setdefault(
                TOPICS[member.kind],
                f"{words.of(member)} ({test.test}, {p_words(test.p_value)}).",
            )
    if worst := words.worst():
        said.setdefault("size", f"The {worst}.")
    return StatisticalLight(light, p_value, findings=list(said.values()), panel=panel)

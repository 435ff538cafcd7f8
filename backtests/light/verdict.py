"""Takes the panel's smallest weighted p-value, and reads that one's own p-value off the joint null."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
from scipy import special

from backtests.light.findings import finding
from backtests.light.null import DRAWS, evidence, null_summaries, tail_probability
from backtests.light.panel import MIN_DAYS, Member, panel_of
from backtests.result import AMBER_AT, RED_AT, Light, light_of
from backtests.series import Series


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


def statistical_light(series: Series, amber_at: float = AMBER_AT, red_at: float = RED_AT) -> StatisticalLight:
    """Whether risk is understated. A correct model is amber or red with probability at most `amber_at`."""
    members, grid = panel_of(series)
    if not members:
        return StatisticalLight("grey", reason=f"It needs {MIN_DAYS} days of PITs, or of P&L with VaR or ES.")
    *summaries, joint = null_summaries(members, grid)
    statistics = [member.statistic for member in members]
    p_values = list(map(tail_probability, summaries, statistics))
    p_value = float(tail_probability(joint, evidence(p_values, [member.weight for member in members])))
    if min(map(float, p_values)) < 2 / (1 + DRAWS):
        # A member is beyond every draw. Its weight cannot matter then: each member gets there once in DRAWS.
        p_value = min(p_value, len(members) / (1 + DRAWS))
    # Every portfolio meets the same table, so its sampling error would not average out. Allow for it.
    p_value = min(1.0, p_value + 3 * math.sqrt(p_value * (1 - p_value) / DRAWS))

    panel = [
        PanelTest(m.name, m.days, m.weight, x, float(p))
        for m, x, p in zip(members, statistics, p_values, strict=True)
    ]
    light = light_of(p_value, amber_at, red_at)
    if light == "green":
        prudent = _prudent(members, panel)
        findings = (
            [f"The model is conservative: {finding(prudent, series)} ({prudent.name})."] if prudent else []
        )
        return StatisticalLight(light, p_value, bool(prudent), findings, panel=panel)
    ranked = sorted(zip(panel, members, strict=True), key=lambda pair: pair[0].p_value / pair[0].weight)
    findings = [
        f"{finding(member, series)} ({test.test}, p = {test.p_value:.2g})."
        for place, (test, member) in enumerate(ranked)
        if place == 0 or test.p_value <= amber_at / 2
    ]
    return StatisticalLight(light, p_value, findings=findings, panel=panel)


def _prudent(members: Sequence[Member], panel: Sequence[PanelTest]) -> Member | None:
    """The broadest test of PITs or of VaR, if it shows significantly too few losses."""
    tests = list(zip(members, panel, strict=True))
    # Too thin a tail also leaves few middling losses, but it has too many large ones.
    for member, test in tests:
        if member.kind == "exceptions" and test.statistic > test.days * (1 - member.level):
            return None
        if member.kind == "pit_extremes" and test.p_value < 0.1:
            return None
    for member, test in tests:
        if member.kind == "pit_tail" and test.p_value >= 0.95:
            return member
    for member, test in [pair for pair in tests if pair[0].kind == "exceptions"][-1:]:
        count = int(np.rint(test.statistic))
        # A year with no exception at 99% has probability 8%, and is all the prudence that such data can show.
        if special.bdtr(count, test.days, 1 - member.level) <= (0.05 if count else 0.1):
            return member
    return None

"""A verdict and its two lights."""

from datetime import date
from typing import Literal

from pydantic import Field

from backtests.result import Light
from tailwatch.schemas.base import View
from tailwatch.schemas.findings import Finding

WORST_FIRST = ("red", "amber", "green", "grey")


class Count(View):
    pnl: str = Field(description="`hypothetical` or `actual`")
    level: float
    exceptions: int
    before_rulings: int = Field(description="With the disregarded ones")
    missing_days: int = Field(description="Days without this P&L or this VaR; exceptions under frtb and crr")


class Attribution(View):
    light: Light
    days: int
    spearman: float | None = None
    ks: float | None = None
    reason: str | None = None


class Regulatory(View):
    rulebook: str
    light: Light
    reason: str | None = Field(None, description="Why the light is grey")
    exceptions: int | None = Field(None, description="At 99%; the count that stands")
    multiplier: float | None = Field(None, description="Only for 250 days; on a desk it is indicative")
    desk_eligible: bool | None = Field(
        None, description="By the exception limits; null where they do not apply"
    )
    exceptions_before_rulings: int | None = Field(None, description="With the disregarded ones")
    light_before_rulings: Light = "grey"
    amber_from: int | None = None
    red_from: int | None = None
    counts: list[Count]
    absent: list[str] = Field(
        description="Series that the rulebook uses and the portfolio has never reported"
    )
    attribution: Attribution | None = Field(None, description="Hypothetical against risk-theoretical P&L")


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


class Verdict(View):
    bank: str
    portfolio: str
    period: str
    first: date = Field(alias="from")
    last: date = Field(alias="to")
    days: int
    light: Light = Field(description="The worse of the two lights; grey only when both are")
    regulatory: Regulatory
    statistical: Statistical
    findings: list[Finding] = Field(description="Doubts about the data, which move neither light")
    provisional: bool = Field(description="The window or the period is not full yet")
    stale: bool = Field(False, description="Newer data awaits its run")
    run: str | None = None
    policy_version: int


class PendingVerdict(View):
    bank: str
    portfolio: str
    period: str
    status: Literal["queued", "running"]
    run: str

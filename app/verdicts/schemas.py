from datetime import date
from typing import Literal

from pydantic import Field

from app.web.fields import View
from backtests.result import Light


class Regulatory(View):
    rulebook: str
    light: Light
    reason: str | None = Field(None, description="Why the light is grey")
    exceptions: int | None = Field(None, description="At 99%; the count that stands")
    multiplier: float | None = Field(None, description="Only for 250 days; on a desk it is indicative")


class Verdict(View):
    bank: str
    portfolio: str
    period: str
    first: date = Field(alias="from")
    last: date = Field(alias="to")
    days: int
    light: Light = Field(description="The worse of the two lights; grey only when both are")
    regulatory: Regulatory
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

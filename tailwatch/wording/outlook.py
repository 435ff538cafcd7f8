"""The outlook in words."""

from __future__ import annotations

from typing import TYPE_CHECKING

from backtests.forecasting import HORIZON, USUAL_RATE

if TYPE_CHECKING:
    from tailwatch.schemas.outlook import OutlookView

USUAL = HORIZON * USUAL_RATE
RAISED_FROM = 1.5  # times the usual number; a correct model is seldom so high for long


def chance_text(chance: float) -> str:
    """Return a chance in whole percent. Only a certainty reads as 0% or 100%."""
    if 0 < chance < 0.01:
        return "under 1%"
    if 0.99 < chance < 1:
        return "over 99%"
    return f"{chance:.0%}"


def summary(outlook: OutlookView) -> str:
    """Return what to expect in the next 20 days, and at the quarter's end."""
    times = outlook.expected / USUAL
    amount = "about"
    if times >= RAISED_FROM:
        amount = f"{times:.1f} times"
    return (
        f"Expect {amount} the usual exceptions in the next {HORIZON} days "
        f"({outlook.expected:.2f}, against {USUAL:g}). At the end of "
        f"{outlook.quarter}, the chance of a red count is "
        f"{chance_text(outlook.chance_of_red)}, and of an amber one "
        f"{chance_text(outlook.chance_of_amber)}."
    )

"""The regulatory light: exceptions counted as the portfolio's rulebook says."""

from functools import lru_cache

import numpy as np

from app.verdicts.rulebooks import AMBER_PROBABILITY, RED_PROBABILITY, RULEBOOKS, YEAR
from app.verdicts.schemas import Regulatory
from app.verdicts.windows import Window
from backtests.laws import binomial_mass
from backtests.result import Light

MIN_DAYS = 30


@lru_cache(maxsize=1024)
def zones(days: int) -> tuple[int, int]:
    """The counts at which amber and red begin."""
    cumulative = np.cumsum(binomial_mass(days, 0.01))
    amber, red = np.searchsorted(cumulative, [AMBER_PROBABILITY, RED_PROBABILITY])
    return int(amber), int(red)


def regulatory_light(window: Window) -> Regulatory:
    days, name = window.days, window.inputs.rulebook
    if not {"pnl", "var_99"} <= set(window.inputs.reported):
        return Regulatory(rulebook=name, light="grey", reason="The count needs P&L and VaR at 99%.")
    count = int((-days.column("pnl") > days.column("var_99")).sum())
    if len(days) < MIN_DAYS:
        return Regulatory(rulebook=name, light="grey", exceptions=count, reason="Under 30 days.")
    amber, red = zones(len(days))
    light: Light = "red" if count >= red else "amber" if count >= amber else "green"
    multiplier = RULEBOOKS[name].multiplier(count) if len(days) == YEAR else None
    return Regulatory(rulebook=name, light=light, exceptions=count, multiplier=multiplier)

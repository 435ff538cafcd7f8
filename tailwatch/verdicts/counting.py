"""Which days are exceptions under a rulebook."""

from datetime import date

import numpy as np

from backtests.series import Flags, present
from tailwatch.days.fields import risk_field
from tailwatch.verdicts.rulebooks import RULEBOOKS
from tailwatch.verdicts.windows import Window

PNLS = {"hypothetical": "pnl", "actual": "actual_pnl"}
LEVELS = (0.99, 0.975)
COUNTED_FIELDS = (*PNLS.values(), *(risk_field("var", level) for level in LEVELS))


def counted_pnls(window: Window) -> list[str]:
    reported = [name for name, field in PNLS.items() if field in window.inputs.reported]
    if RULEBOOKS[window.inputs.rulebook].counts_both_pnls or len(reported) < 2:
        return reported
    return [name for name in reported if PNLS[name] == window.days.main_pnl()]


def incomplete_days(window: Window, pnl: str, level: float) -> Flags:
    return ~present(window.days.column(PNLS[pnl]), window.days.column(risk_field("var", level)))


def exception_days(window: Window, level: float) -> dict[str, Flags]:
    """For each P&L that counts. A series that was never reported gives no entry, not 250 exceptions."""
    field = risk_field("var", level)
    if field not in window.inputs.reported:
        return {}
    days, strict = window.days, RULEBOOKS[window.inputs.rulebook].missing_is_exception
    return {
        pnl: (-days.column(PNLS[pnl]) > days.column(field)) | (strict & incomplete_days(window, pnl, level))
        for pnl in counted_pnls(window)
    }


def most_losses(window: Window, length: int) -> tuple[int, date]:
    """The most counted losses above the 99% VaR in any `length` days, and when that was first so."""
    days, counts = window.days, np.zeros(len(window.days))
    for pnl, passed in exception_days(window, 0.99).items():
        losses = passed & ~incomplete_days(window, pnl, 0.99)
        counts = np.maximum(counts, np.convolve(losses, np.ones(length))[: len(days)])
    return int(counts.max()), days.dates[counts.argmax()].item()

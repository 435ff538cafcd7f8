"""Which days are exceptions under a rulebook."""

from datetime import date

import numpy as np

from backtests.series import Flags, present
from tailwatch.days.fields import LEVELS, PNLS, risk_field
from tailwatch.schemas.verdicts import Count
from tailwatch.verdicts.rulebooks import RULEBOOKS
from tailwatch.verdicts.windows import Window


def counted_pnls(window: Window) -> list[str]:
    reported = [name for name, field in PNLS.items() if field in window.inputs.reported]
    if RULEBOOKS[window.inputs.rulebook].counts_both_pnls or len(reported) < 2:
        return reported
    return [name for name in reported if PNLS[name] == window.days.main_pnl()]


def incomplete_days(window: Window, pnl: str, level: float) -> Flags:
    return ~present(
        window.days.column(PNLS[pnl]), window.days.column(risk_field("var", level))
    )


def missing_days(window: Window, pnl: str, level: float) -> Flags:
    """The incomplete days on which both series were owed."""
    excused = window.inputs.excused
    spared = excused.get(PNLS[pnl], []) + excused.get(risk_field("var", level), [])
    incomplete = incomplete_days(window, pnl, level)
    return incomplete & ~window.days.among(spared) if spared else incomplete


def tested_days(window: Window, pnl: str, level: float) -> int:
    """Those that could have been an exception."""
    strict = RULEBOOKS[window.inputs.rulebook].missing_is_exception
    return int(
        (
            ~incomplete_days(window, pnl, level)
            | (strict & missing_days(window, pnl, level))
        ).sum()
    )


def standing_days(window: Window, pnl: str) -> Flags:
    """Those that no ruling has left out of this P&L's counts."""
    dates, stands = window.days.dates, ~window.days.among(window.inputs.disregarded)
    for ruling in window.inputs.rulings:
        if ruling.pnl in ("both", pnl):
            stands &= (dates < np.datetime64(ruling.first)) | (
                dates > np.datetime64(ruling.last)
            )
    return stands


def counts_of(window: Window) -> list[Count]:
    return [
        Count(
            pnl=pnl,
            level=level,
            exceptions=int((stands := days & standing_days(window, pnl)).sum()),
            before_rulings=int(days.sum()),
            missing_days=int(missing_days(window, pnl, level).sum()),
            losses=int((stands & ~incomplete_days(window, pnl, level)).sum()),
        )
        for level in LEVELS
        for pnl, days in exception_days(window, level).items()
    ]


def removed_days(window: Window) -> dict[str, list[date]]:
    """Under one series, those of actual P&L matter only where there is no hypothetical P&L to count."""
    inputs = window.inputs
    if RULEBOOKS[inputs.rulebook].counts_both_pnls or counted_pnls(window) != [
        "hypothetical"
    ]:
        return inputs.removed
    return {pnl: days for pnl, days in inputs.removed.items() if pnl == "hypothetical"}


def exception_days(window: Window, level: float) -> dict[str, Flags]:
    """For each P&L that counts. A series that was never reported gives no entry, not 250 exceptions."""
    field = risk_field("var", level)
    if field not in window.inputs.reported:
        return {}
    days, strict = window.days, RULEBOOKS[window.inputs.rulebook].missing_is_exception
    return {
        pnl: (-days.column(PNLS[pnl]) > days.column(field))
        | (strict & missing_days(window, pnl, level))
        for pnl in counted_pnls(window)
    }


def most_losses(window: Window, length: int) -> tuple[int, date]:
    """The most counted losses above the 99% VaR in any `length` days, and when that was first so."""
    days, counts = window.days, np.zeros(len(window.days))
    for pnl, passed in exception_days(window, 0.99).items():
        losses = passed & ~incomplete_days(window, pnl, 0.99)
        counts = np.maximum(counts, np.convolve(losses, np.ones(length))[: len(days)])
    return int(counts.max()), days.dates[counts.argmax()].item()

"""The figures that returns and disclosures ask for on a quarter's own days.

The US return FFIEC 102 asks for the days of profit and of loss, the exceptions, and the
three largest ratios of loss to VaR. Pillar 3 asks for each exception's excess on each
P&L.
"""

from dataclasses import dataclass
from datetime import date

import numpy as np

from backtests.series import Flags
from backtests.tails import capped_ratio
from tailwatch.days.fields import PNLS
from tailwatch.days.periods import Period
from tailwatch.verdicts.windows import Window

LARGEST_RATIOS = 3


@dataclass(frozen=True)
class PnlFigures:
    """One P&L's figures on the days of a quarter."""

    pnl: str  # "hypothetical" or "actual"
    profit_days: int
    loss_days: int
    exceptions: int  # losses above the 99% VaR, whether or not they are ruled out
    largest_ratios: list[float]  # of loss to that VaR, the largest first


@dataclass(frozen=True)
class Excess:
    """A day with a loss above the 99% VaR."""

    date: date
    var: float
    by_pnl: dict[str, float]  # the loss less VaR, on each P&L that passed it
    is_ruled_out: bool


def _in_period(window: Window, period: Period) -> Flags:
    """Flag the window's days that lie in the period itself."""
    return window.days.between(period.start, period.end)


def quarter_figures(window: Window, quarter: Period) -> list[PnlFigures]:
    """Return the figures of each P&L that the portfolio sent in the quarter."""
    in_quarter = _in_period(window, quarter)
    var = window.days.column("var_99")
    figures = []
    for pnl, field in PNLS.items():
        profit = np.where(in_quarter, window.days.column(field), np.nan)
        if np.isnan(profit).all():
            continue
        has_ratio = (profit < 0) & (var > 0)
        ratios = np.sort(capped_ratio(-profit[has_ratio], var[has_ratio]))[::-1]
        is_loss = window.table.statuses[pnl, 0.99].is_loss
        figures.append(
            PnlFigures(
                pnl=pnl,
                profit_days=int(np.sum(profit > 0)),
                loss_days=int(np.sum(profit < 0)),
                exceptions=int(np.sum(is_loss & in_quarter)),
                largest_ratios=ratios[:LARGEST_RATIOS].tolist(),
            )
        )
    return figures


def excesses(window: Window, since: date) -> list[Excess]:
    """Return the window's losses above the 99% VaR from a day on, oldest first."""
    days = window.days
    statuses = {pnl: window.table.statuses[pnl, 0.99] for pnl in PNLS}
    losses = {pnl: each.is_loss for pnl, each in statuses.items()}
    is_loss = np.any(list(losses.values()), axis=0) & days.between(since, date.max)
    found = []
    for row in np.flatnonzero(is_loss):
        var = float(days.column("var_99")[row])
        passed = [pnl for pnl in PNLS if losses[pnl][row]]
        by_pnl = {pnl: float(-days.column(PNLS[pnl])[row]) - var for pnl in passed}
        is_ruled_out = all(statuses[pnl].ruled_out[row] for pnl in passed)
        found.append(Excess(days.dates[row].item(), var, by_pnl, is_ruled_out))
    return found


def missing_days(window: Window, quarter: Period) -> int:
    """Return how many days of the quarter lack a counted P&L or the 99% VaR."""
    is_missing = np.zeros(len(window.days), dtype=bool)
    for statuses in window.table.counted(0.99).values():
        is_missing |= statuses.is_missing
    return int(np.sum(is_missing & _in_period(window, quarter)))

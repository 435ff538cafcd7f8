"""Adds up a window's table of days."""

from collections.abc import Collection
from datetime import date

import numpy as np

from tailwatch.days.fields import LEVELS, PNLS
from tailwatch.days.trading import rolling_count
from tailwatch.schemas.verdicts import Count
from tailwatch.verdicts.windows import Window


def counts_of(window: Window) -> list[Count]:
    """Return the exceptions of each P&L that the rulebook counts, at each level."""
    counts = []
    for level in LEVELS:
        for pnl, statuses in window.table.counted(level).items():
            count = Count(
                pnl=pnl,
                level=level,
                exceptions=int(statuses.is_counted.sum()),
                before_rulings=int(statuses.is_exception.sum()),
                missing_days=int(statuses.is_missing.sum()),
                losses=int((statuses.is_counted & statuses.is_loss).sum()),
            )
            if window.tests_desk:
                count.for_desk_limit = int(statuses.counts_for_desk.sum())
            counts.append(count)
    return counts


def pnls_that_set_the_light(window: Window) -> Collection[str]:
    """Return the P&Ls whose count may set the light.

    These are both, unless a supervisor has said that hypothetical P&L alone does.
    """
    kinds = {discretion.kind for discretion in window.inputs.discretions}
    hypothetical = window.table.counted(0.99).get("hypothetical")
    if "hypothetical_only" in kinds and hypothetical and hypothetical.tested_days:
        return ["hypothetical"]
    return PNLS


def removed_days(window: Window) -> dict[str, list[date]]:
    """Return the removed exceptions that the rulebook would have counted, by P&L."""
    removed = window.inputs.removed
    if window.rulebook.counts_both_pnls:
        return removed
    if window.table.counted_pnls != ["hypothetical"]:
        return removed
    return {pnl: days for pnl, days in removed.items() if pnl == "hypothetical"}


def count_with_removed(window: Window, pnls: Collection[str]) -> int | None:
    """Return the count at 99% on these P&Ls with the removed exceptions put back."""
    table = window.table
    days = {pnl: set(dates) for pnl, dates in removed_days(window).items()}
    for pnl, statuses in table.counted(0.99).items():
        days.setdefault(pnl, set()).update(table.dates(statuses.is_counted))
    return max((len(days[pnl]) for pnl in days if pnl in pnls), default=None)


def most_losses(window: Window, length: int) -> tuple[int, date]:
    """Return the most losses above the 99% VaR in any `length` days, and their end."""
    table = window.table
    counts = np.zeros(len(window.days), dtype=np.int64)
    for statuses in table.counted(0.99).values():
        losses = rolling_count(statuses.is_loss, table.is_business_day, length)
        counts = np.maximum(counts, losses)
    return int(counts.max()), window.days.dates[counts.argmax()].item()

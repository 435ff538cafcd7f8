"""Finds PITs that do not belong with the P&L, or may run the wrong way."""

from collections.abc import Iterator

import numpy as np

from backtests.light.grid import grid_size
from backtests.result import NotApplicable
from backtests.series import present
from backtests.spectral.spurious import find_suspects
from tailwatch.days.columns import Days
from tailwatch.days.table import is_above_var
from tailwatch.findings.drafts import Context, DraftFinding

# A PIT may be so far on the wrong side of a VaR's level without contradicting it.
SLACK = 0.005
# A suspect PIT is reported if it is so far from what the loss and VaR imply.
FAR_FROM_IMPLIED = 0.2


def contradictions(days: Days, _: Context) -> Iterator[DraftFinding]:
    """Find the days on which the PIT and the P&L disagree on whether VaR was passed."""
    series = days.series()
    if series.pit is None or series.pnl is None or not series.var:
        return
    loss = -series.pnl
    scenarios = grid_size(series.pit)
    contradicts = np.zeros(len(days), dtype=bool)
    for level, var in series.var.items():
        if scenarios:
            # A rank among a few hundred scenarios is a rough measure of a probability.
            standard_error = np.sqrt(level * (1 - level) / scenarios)
            slack_below = 4 * standard_error + 1 / scenarios
            inside_var = loss < 0.4 * var
        else:
            slack_below = SLACK
            inside_var = loss <= var
        too_low = is_above_var(series.pnl, var) & (series.pit < level - slack_below)
        too_high = inside_var & (series.pit > level + SLACK)
        contradicts |= too_low | too_high
    message = "The PIT and the P&L disagree on whether VaR was passed"
    yield DraftFinding("pit_contradicts_var", contradicts, message, hides=True)


def spurious(days: Days, _: Context) -> Iterator[DraftFinding]:
    """Find PITs that are far from what the loss and VaR imply."""
    series = days.series()
    if series.pit is None or series.pnl is None or not series.var:
        return
    level = 0.99
    if series.var_at(level) is None:
        level = max(series.var)
    try:
        suspects = find_suspects(series, level)
    except NotApplicable:
        return
    is_far = np.abs(series.pit - suspects.imputed) > FAR_FROM_IMPLIED
    message = "The PIT looks spurious: it is far from what the loss and VaR imply"
    yield DraftFinding("spurious_pit", suspects.spurious & is_far, message)


def unconfirmed_direction(days: Days, context: Context) -> Iterator[DraftFinding]:
    """Name the PITs whose direction neither a P&L nor a declaration confirms."""
    if context.pit_unconfirmed:
        yield DraftFinding(
            "pit_unconfirmed",
            present(days.column("pit")),
            "Without P&L, nothing can confirm the direction of the PITs",
            "Declare pit_orientation: loss if they are near 1 on a bad day. If they "
            "are near 0, it is pnl, and the days must then be sent again.",
            hides=True,
        )

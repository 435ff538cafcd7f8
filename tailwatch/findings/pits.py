"""Signs that the PITs do not belong with the P&L, or may run the wrong way."""

from collections.abc import Iterator
from contextlib import suppress

import numpy as np

from backtests.light.grid import grid_size
from backtests.result import NotApplicable
from backtests.series import present
from backtests.spectral.spurious import find_suspects
from tailwatch.days.columns import Days
from tailwatch.days.table import is_above_var
from tailwatch.findings.signs import Context, Sign


def contradictions(days: Days, _: Context) -> Iterator[Sign]:
    series = days.series()
    if series.pit is None or series.pnl is None or not series.var:
        return
    pit, loss, grid = series.pit, -series.pnl, grid_size(series.pit)
    contradicts = np.zeros(len(days), dtype=bool)
    for level, var in series.var.items():
        # A rank among a few hundred scenarios is a rough measure of a probability.
        slack = 4 * np.sqrt(level * (1 - level) / grid) + 1 / grid if grid else 0.005
        well_inside = loss < 0.4 * var if grid else loss <= var
        contradicts |= (is_above_var(series.pnl, var) & (pit < level - slack)) | (
            well_inside & (pit > level + 0.005)
        )
    yield Sign(
        "pit_contradicts_var",
        contradicts,
        "The PIT and the P&L disagree on whether VaR was passed",
        hides=True,
    )
    with suppress(NotApplicable):
        suspects = find_suspects(
            series, 0.99 if series.var_at(0.99) is not None else max(series.var)
        )
        far = suspects.spurious & (np.abs(pit - suspects.imputed) > 0.2)
        yield Sign(
            "spurious_pit",
            far,
            "The PIT looks spurious: it is far from what the loss and VaR imply",
        )


def direction(days: Days, context: Context) -> Iterator[Sign]:
    if context.pit_unconfirmed:
        yield Sign(
            "pit_unconfirmed",
            present(days.column("pit")),
            "Without P&L, nothing can confirm the direction of the PITs",
            "Declare pit_orientation: loss if they are near 1 on a bad day. If they are near 0, it is pnl, "
            "and the days must then be sent again.",
            hides=True,
        )

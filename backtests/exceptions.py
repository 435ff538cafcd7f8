"""Days on which the loss went past VaR, at one level or several."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from backtests.result import NotApplicable
from backtests.series import Flags, Floats, Ints, Series, percent, present

# For each day of each sample, how many levels the loss went past. Zero on a missing day.
Cells = NDArray[np.int16]


@dataclass(frozen=True)
class Exceptions:
    hits: Flags  # (levels, days); False on a missing day
    observed: Flags  # (days,)
    source: str  # "var" or "pit"

    @cached_property
    def n(self) -> int:
        return int(self.observed.sum())

    @property
    def cells(self) -> Cells:
        """As a batch of one."""
        return np.asarray(self.hits.sum(axis=0, dtype=np.int16, keepdims=True))


def exceptions_at(series: Series, levels: Sequence[float]) -> Exceptions:
    """Losses strictly above VaR where P&L and VaR were sent, else `pit >= level`.

    One source serves the whole sample. PITs take over if P&L and VaR cover under half as many days.
    """
    return series.remember(
        "exceptions", tuple(levels), lambda: _exceptions_at(series, levels)
    )


def _exceptions_at(series: Series, levels: Sequence[float]) -> Exceptions:
    from_pit = None
    if series.pit is not None:
        from_pit = Exceptions(
            series.pit >= np.array(levels)[:, None], present(series.pit), "pit"
        )
    forecasts = [var for level in levels if (var := series.var_at(level)) is not None]
    if series.pnl is not None and len(forecasts) == len(levels):
        observed = present(series.pnl, *forecasts)
        from_var = Exceptions(
            (-series.pnl > np.array(forecasts)) & observed, observed, "var"
        )
        if from_var.n and (from_pit is None or 2 * from_var.n >= from_pit.n):
            return from_var
    if from_pit is None:
        raise NotApplicable(
            f"needs PITs, or P&L and VaR at {', '.join(map(percent, levels))} on the same days"
        )
    return from_pit


def null_hits(uniforms: Floats, level: float, observed: Flags) -> Flags:
    """The exceptions of correct models whose PITs are `uniforms`, with the sample's own missing days."""
    return (uniforms >= level) & observed


def null_cells(uniforms: Floats, levels: Sequence[float], observed: Flags) -> Cells:
    cells = np.zeros(uniforms.shape, dtype=np.int16)
    tail = np.flatnonzero(null_hits(uniforms, levels[0], observed))
    cells.put(tail, np.searchsorted(levels, uniforms.take(tail), side="right"))
    return cells


def cell_probabilities(levels: Sequence[float]) -> Floats:
    return np.diff([0.0, *levels, 1.0])


def cell_counts(cells: Cells, kinds: int, n: int) -> Ints:
    """How many of each sample's n observed days fall in each cell, of shape (batch, kinds)."""
    found = np.flatnonzero(cells != 0)  # few days are exceptions, so count only those
    slots = found // max(cells.shape[1], 1) * kinds + cells.take(found)
    counts = np.bincount(slots, minlength=len(cells) * kinds).reshape(-1, kinds)
    counts[:, 0] = n - counts.sum(axis=1)
    return counts


def pair_counts(cells: Cells, kinds: int, observed: Flags, lag: int = 1) -> Ints:
    """Counts of (cell `lag` days before, cell today) where both were observed: (batch, kinds, kinds)."""
    pairs = observed[:-lag] & observed[lag:]
    codes = (cells[:, :-lag] * np.int16(kinds) + cells[:, lag:]) * pairs
    return cell_counts(codes, kinds * kinds, int(pairs.sum())).reshape(-1, kinds, kinds)


def need_pairs(observed: Flags, lags: int) -> list[int]:
    """The number of pairs of observed days at each lag from 1, none of them zero."""
    pairs = [
        int((observed[:-lag] & observed[lag:]).sum()) for lag in range(1, lags + 1)
    ]
    if not all(pairs):
        raise NotApplicable(
            f"needs two observed days that lie {pairs.index(0) + 1} apart",
            int(observed.sum()),
        )
    return pairs

"""Days on which the loss went past VaR, at one level or several."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from backtests.reads import Reads
from backtests.result import NotApplicable
from backtests.series import Flags, Floats, Ints, Series, percent, present

# A day's cell is the number of levels that its loss went past, and 0 if it is missing.
# The shape is (batch, days), where a batch is a stack of samples.
Cells = NDArray[np.int16]


@dataclass(frozen=True)
class Exceptions:
    """The exceptions of one series, at one level or several."""

    hits: Flags  # (levels, days); False on a missing day
    observed: Flags  # (days,)
    source: str  # "var" or "pit"
    reads: Reads = field(default_factory=Reads)

    @cached_property
    def n(self) -> int:
        """Return the number of observed days."""
        return int(self.observed.sum())

    @property
    def cells(self) -> Cells:
        """Return each day's cell as a batch of one sample, of shape (1, days)."""
        return np.asarray(self.hits.sum(axis=0, dtype=np.int16, keepdims=True))


def exceptions_at(series: Series, levels: Sequence[float]) -> Exceptions:
    """Return the series' exceptions at these levels, or raise `NotApplicable`.

    An exception is a loss strictly above VaR where P&L and VaR were sent, and otherwise
    `pit >= level`. One source serves the whole sample. PITs take over if P&L and VaR
    cover under half as many days.
    """
    return series.remember(
        "exceptions", tuple(levels), lambda: _exceptions_at(series, levels)
    )


def _exceptions_at(series: Series, levels: Sequence[float]) -> Exceptions:
    """Choose between the exceptions by VaR and those by PITs, without the cache."""
    from_pit = _from_pit(series, levels)
    from_var = _from_var(series, levels)
    if from_var is not None and (from_pit is None or 2 * from_var.n >= from_pit.n):
        return from_var
    if from_pit is None:
        named_levels = ", ".join(map(percent, levels))
        raise NotApplicable(
            f"needs PITs, or P&L and VaR at {named_levels} on the same days"
        )
    return from_pit


def _from_pit(series: Series, levels: Sequence[float]) -> Exceptions | None:
    """Return the days whose PIT reached each level, or None without PITs."""
    if series.pit is None:
        return None
    hits = series.pit >= np.array(levels)[:, None]
    return Exceptions(hits, present(series.pit), "pit", Reads(pit_levels=tuple(levels)))


def _from_var(series: Series, levels: Sequence[float]) -> Exceptions | None:
    """Return the losses above each VaR, or None if no day has P&L and every VaR."""
    if series.pnl is None:
        return None
    forecasts = []
    for level in levels:
        var = series.var_at(level)
        if var is None:
            return None
        forecasts.append(var)
    observed = present(series.pnl, *forecasts)
    if not observed.any():
        return None
    hits = (-series.pnl > np.array(forecasts)) & observed
    return Exceptions(hits, observed, "var", Reads(var_levels=tuple(levels)))


def null_hits(uniforms: Floats, level: float, observed: Flags) -> Flags:
    """Return the exceptions of correct models whose PITs are `uniforms`.

    Both have shape (batch, days). The days that the data miss are missing here too.
    """
    return (uniforms >= level) & observed


def null_cells(uniforms: Floats, levels: Sequence[float], observed: Flags) -> Cells:
    """Return the cells of correct models whose PITs are `uniforms`.

    `levels` must rise. For speed, only the few days past the first level are looked up.
    """
    cells = np.zeros(uniforms.shape, dtype=np.int16)
    tail = np.flatnonzero(null_hits(uniforms, levels[0], observed))
    cells.put(tail, np.searchsorted(levels, uniforms.take(tail), side="right"))
    return cells


def cell_probabilities(levels: Sequence[float]) -> Floats:
    """Return the probability of each cell, from 0 up, under a correct model."""
    return np.diff([0.0, *levels, 1.0])


def cell_counts(cells: Cells, kinds: int, n: int) -> Ints:
    """Return how many of each sample's `n` observed days fall in each cell.

    `kinds` is the number of different cells. The result has shape (batch, kinds).
    """
    # Few days are exceptions, so count only those. Cell 0 takes the rest.
    positions = np.flatnonzero(cells != 0)
    samples = positions // max(cells.shape[1], 1)
    slots = samples * kinds + cells.take(positions)
    counts = np.bincount(slots, minlength=len(cells) * kinds).reshape(-1, kinds)
    counts[:, 0] = n - counts.sum(axis=1)
    return counts


def pair_counts(cells: Cells, kinds: int, observed: Flags, lag: int = 1) -> Ints:
    """Count the pairs (cell `lag` days before, cell today) of observed days.

    The result has shape (batch, kinds, kinds), with the earlier day on axis 1.
    """
    pairs = observed[:-lag] & observed[lag:]
    # Each pair is coded as one of kinds² cells, and a pair with a missing day as 0.
    codes = (cells[:, :-lag] * np.int16(kinds) + cells[:, lag:]) * pairs
    return cell_counts(codes, kinds * kinds, int(pairs.sum())).reshape(-1, kinds, kinds)


def need_pairs(observed: Flags, lags: int) -> list[int]:
    """Return the number of pairs of observed days at each lag from 1 to `lags`.

    A lag without any pair raises `NotApplicable`.
    """
    pairs = [
        int((observed[:-lag] & observed[lag:]).sum()) for lag in range(1, lags + 1)
    ]
    if not all(pairs):
        raise NotApplicable(
            f"needs two observed days that lie {pairs.index(0) + 1} apart",
            int(observed.sum()),
        )
    return pairs

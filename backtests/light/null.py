"""The panel's joint null law, simulated once and kept as small tables of tail probabilities."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from backtests.checkpoints import batches
from backtests.light.panel import KINDS, Member
from backtests.light.scores import PARETO_SHAPE
from backtests.series import Floats, present
from backtests.tables import TABLES

DRAWS = 49_999
# The order statistics that are kept, counted from the largest: every one at first, then about 1% apart.
RANKS = np.unique(np.geomspace(1, DRAWS, 1000).round().astype(int))[::-1]
TIE = 1e-9


class Seat(NamedTuple):
    kind: str
    level: float
    weight: float
    days: int
    start: int  # of its days, among those simulated
    shape: float = PARETO_SHAPE


def _head_start(members: Sequence[Member]) -> int:
    """The number of days with P&L alone; 0 if the P&L's days and the PITs' are nearly nested.

    Members that share fewer days agree less, and so have more chances of a false alarm.
    """
    pnl, pit = (
        np.any([present(m.signal) & (bool(m.level) == on_pnl) for m in members], axis=0)
        for on_pnl in (True, False)
    )
    only_pnl, only_pit = int((pnl & ~pit).sum()), int((pit & ~pnl).sum())
    return only_pnl if min(only_pnl, only_pit) > 0.05 * len(pnl) else 0


def _seats(members: Sequence[Member]) -> list[Seat]:
    """Days are rounded up, so that a few missing ones need no table of their own. That errs towards green."""
    most = max(member.days for member in members)
    step = 5 * math.ceil(most / 250)
    longest = step * math.ceil(most / step)

    def rounded(days: int) -> int:
        return math.ceil(math.ceil(20 * days / longest) * longest / 20)

    pits_from = rounded(_head_start(members))
    return [
        Seat(
            m.kind,
            m.null_level or m.level,
            m.weight,
            rounded(m.days),
            0 if m.level else pits_from,
            m.shape,
        )
        for m in members
    ]


def _summarise(values: Floats) -> Floats:
    """Rising thresholds, from -∞ to just past the largest draw, and the p-value of reaching each."""
    ordered = np.sort(values)
    thresholds = np.concatenate(
        [[-np.inf], ordered[DRAWS - RANKS] - TIE, [ordered[-1] + TIE]]
    )
    return np.stack(
        [thresholds, (1 + DRAWS - np.searchsorted(ordered, thresholds)) / (1 + DRAWS)]
    )


def tail_probability(summary: Floats, values: Floats | float) -> Floats:
    return np.asarray(summary[1, summary[0].searchsorted(values, side="right") - 1])


def evidence(p_values: Sequence[Floats], weights: Sequence[float]) -> Floats:
    """Minus the log of the smallest weighted p-value."""
    return np.asarray(-np.log((np.transpose(p_values) / weights).min(axis=-1)))


def _simulate(seats: list[Seat], grid: int) -> Floats:
    rng, longest, parts = (
        np.random.default_rng(0),
        max(s.start + s.days for s in seats),
        [],
    )
    for size in batches(DRAWS, longest):
        uniforms = rng.random((size, longest))
        # On a grid, the PIT is the loss's rank among that many scenarios drawn from its true law.
        pits = (rng.binomial(grid, uniforms) + 0.5) / (grid + 1) if grid else uniforms
        row = []
        for kind, level, _, days, start, shape in seats:
            statistic, signal = KINDS[kind]
            row.append(
                statistic(
                    signal(
                        (uniforms if level else pits)[:, start : start + days],
                        level,
                        shape,
                    )
                )
            )
        parts.append(row)
    statistics = np.concatenate(parts, axis=1)
    summaries = [_summarise(values) for values in statistics]
    p_values = list(map(tail_probability, summaries, statistics))
    return np.array(
        [*summaries, _summarise(evidence(p_values, [seat.weight for seat in seats]))]
    ).ravel()


def null_summaries(members: Sequence[Member], grid: int) -> Floats:
    """One summary for each member's statistic, then one for the panel's `evidence`."""
    seats = _seats(members)
    return TABLES.fetch(("light", seats, grid), lambda: _simulate(seats, grid)).reshape(
        -1, 2, len(RANKS) + 2
    )

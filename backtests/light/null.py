"""The panel's joint null law, simulated once and kept as small tables of tail probabilities."""

import math
from collections.abc import Sequence

import numpy as np

from backtests.checkpoints import batches
from backtests.light.panel import KINDS, Member
from backtests.series import Floats
from backtests.tables import TABLES

DRAWS = 49_999
# The order statistics that are kept, counted from the largest: every one at first, then about 1% apart.
RANKS = np.unique(np.geomspace(1, DRAWS, 1000).round().astype(int))[::-1]
TIE = 1e-9

Seat = tuple[str, float, float, int]  # a member's kind, level, weight and days


def _seats(members: Sequence[Member]) -> list[Seat]:
    """Days are rounded up, so that a few missing ones need no table of their own. That errs towards green."""
    most = max(member.days for member in members)
    step = 5 * math.ceil(most / 250)
    longest = step * math.ceil(most / step)
    return [
        (m.kind, m.level, m.weight, math.ceil(math.ceil(20 * m.days / longest) * longest / 20))
        for m in members
    ]


def _summarise(values: Floats) -> Floats:
    """Rising thresholds, from -∞ to just past the largest draw, and the p-value of reaching each."""
    ordered = np.sort(values)
    thresholds = np.concatenate([[-np.inf], ordered[DRAWS - RANKS] - TIE, [ordered[-1] + TIE]])
    return np.stack([thresholds, (1 + DRAWS - np.searchsorted(ordered, thresholds)) / (1 + DRAWS)])


def tail_probability(summary: Floats, values: Floats | float) -> Floats:
    return np.asarray(summary[1, summary[0].searchsorted(values, side="right") - 1])


def evidence(p_values: Sequence[Floats], weights: Sequence[float]) -> Floats:
    """Minus the log of the smallest weighted p-value."""
    return np.asarray(-np.log((np.transpose(p_values) / weights).min(axis=-1)))


def _simulate(seats: list[Seat], grid: int) -> Floats:
    rng, longest, parts = np.random.default_rng(0), max(seat[3] for seat in seats), []
    for size in batches(DRAWS, longest):
        uniforms = rng.random((size, longest))
        # On a grid, the PIT is the loss's rank among that many scenarios drawn from its true law.
        pits = (rng.binomial(grid, uniforms) + 0.5) / (grid + 1) if grid else uniforms
        row = []
        for kind, level, _, days in seats:
            statistic, signal = KINDS[kind]
            row.append(statistic(signal((uniforms if level else pits)[:, :days], level)))
        parts.append(row)
    statistics = np.concatenate(parts, axis=1)
    summaries = [_summarise(values) for values in statistics]
    p_values = list(map(tail_probability, summaries, statistics))
    return np.array([*summaries, _summarise(evidence(p_values, [seat[2] for seat in seats]))]).ravel()


def null_summaries(members: Sequence[Member], grid: int) -> Floats:
    """One summary for each member's statistic, then one for the panel's `evidence`."""
    seats = _seats(members)
    return TABLES.fetch(("light", seats, grid), lambda: _simulate(seats, grid)).reshape(-1, 2, len(RANKS) + 2)

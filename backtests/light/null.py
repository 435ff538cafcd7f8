"""The panel's joint null distribution, simulated once and kept as small tables.

The table of one statistic is a *summary*, of shape (2, len(RANKS) + 2). Its first row
holds rising thresholds, and its second the p-value of reaching each.
"""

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
# The order statistics that are kept, counted from the largest: every one at first, then
# about 1% apart.
RANKS = np.unique(np.geomspace(1, DRAWS, 1000).round().astype(int))[::-1]
TIE = 1e-9  # statistics this close differ only by rounding


class Seat(NamedTuple):
    """All that the null distribution needs to know of one member of the panel.

    The repr of the seats is part of the key under which their table is stored.
    """

    kind: str
    level: float
    weight: float
    days: int
    start: int  # the first of its days, among those simulated
    shape: float = PARETO_SHAPE


def _head_start(members: Sequence[Member]) -> int:
    """Return how many days before the PITs the simulated P&L should start.

    It is the number of days with P&L alone, or 0 if the P&L's days and the PITs' are
    nearly nested. Members that share fewer days agree less, and so have more chances of
    a false alarm.
    """
    length = len(members[0].signal)
    has_pnl = np.zeros(length, dtype=bool)
    has_pit = np.zeros(length, dtype=bool)
    for member in members:
        if member.level:
            has_pnl |= present(member.signal)
        else:
            has_pit |= present(member.signal)
    only_pnl = int((has_pnl & ~has_pit).sum())
    only_pit = int((has_pit & ~has_pnl).sum())
    if min(only_pnl, only_pit) > 0.05 * length:
        return only_pnl
    return 0


def _seats(members: Sequence[Member]) -> list[Seat]:
    """Return a seat for each member.

    Days are rounded up, so that a few missing ones need no table of their own. That
    errs towards green.
    """
    most_days = max(member.days for member in members)
    step = 5 * math.ceil(most_days / 250)
    longest = step * math.ceil(most_days / step)

    def rounded_up(days: int) -> int:
        twentieths = math.ceil(20 * days / longest)
        return math.ceil(twentieths * longest / 20)

    pits_start = rounded_up(_head_start(members))
    seats = []
    for member in members:
        start = 0
        if not member.level:
            start = pits_start
        seat = Seat(
            kind=member.kind,
            level=member.null_level or member.level,
            weight=member.weight,
            days=rounded_up(member.days),
            start=start,
            shape=member.shape,
        )
        seats.append(seat)
    return seats


def _summarise(values: Floats) -> Floats:
    """Return the summary of a statistic's `DRAWS` simulated values.

    Its thresholds run from -∞ to just past the largest value.
    """
    ordered = np.sort(values)
    thresholds = np.concatenate(
        [[-np.inf], ordered[DRAWS - RANKS] - TIE, [ordered[-1] + TIE]]
    )
    p_values = (1 + DRAWS - np.searchsorted(ordered, thresholds)) / (1 + DRAWS)
    return np.stack([thresholds, p_values])


def tail_probability(summary: Floats, values: Floats | float) -> Floats:
    """Return, for each value, the p-value of the highest threshold that it reaches."""
    thresholds, p_values = summary
    return np.asarray(p_values[thresholds.searchsorted(values, side="right") - 1])


def evidence(p_values: Sequence[Floats], weights: Sequence[float]) -> Floats:
    """Return the panel's statistic: −log of the smallest p-value / weight.

    `p_values` has an entry for each member: one number, or one for each draw.
    """
    return np.asarray(-np.log((np.transpose(p_values) / weights).min(axis=-1)))


def _null_statistic(seat: Seat, uniforms: Floats, pits: Floats) -> Floats:
    """Return the seat's statistic for a batch of correct models.

    `uniforms` are the true probabilities of their losses, and `pits` those that they
    report. Both have shape (batch, days).
    """
    source = uniforms
    if not seat.level:
        source = pits
    own_days = source[:, seat.start : seat.start + seat.days]
    kind = KINDS[seat.kind]
    return kind.statistic(kind.null_signal(own_days, seat.level, seat.shape))


def _simulate(seats: list[Seat], grid: int) -> Floats:
    """Simulate the panel, and return what `null_summaries` does as one flat array."""
    rng = np.random.default_rng(0)
    longest = max(seat.start + seat.days for seat in seats)
    parts = []
    for size in batches(DRAWS, longest):
        uniforms = rng.random((size, longest))
        pits = uniforms
        if grid:
            # The PIT is the loss's rank among `grid` scenarios from its true
            # distribution.
            pits = (rng.binomial(grid, uniforms) + 0.5) / (grid + 1)
        parts.append([_null_statistic(seat, uniforms, pits) for seat in seats])
    statistics = np.concatenate(parts, axis=1)  # (seats, DRAWS)
    summaries = [_summarise(values) for values in statistics]
    p_values = list(map(tail_probability, summaries, statistics))
    joint = _summarise(evidence(p_values, [seat.weight for seat in seats]))
    return np.array([*summaries, joint]).ravel()


def null_summaries(members: Sequence[Member], grid: int) -> Floats:
    """Return a summary of each member's statistic, and then one of their `evidence`."""
    seats = _seats(members)
    table = TABLES.fetch(("light", seats, grid), lambda: _simulate(seats, grid))
    return table.reshape(-1, 2, len(RANKS) + 2)

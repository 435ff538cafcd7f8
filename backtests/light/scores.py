"""The panel's statistics. Each maps a batch of daily signals, NaN on missing days, to one number a sample."""

import numpy as np
from scipy import special

from backtests.series import Floats

TAIL_FROM = 0.9
DEEP_FROM = 0.975
DECAY = 0.9
# One day by itself can bring a member's p-value down to about this, which is amber and never red.
ONE_DAY_FLOOR = 0.004
PARETO_SHAPE = 0.25
PARETO_SHAPES = np.array([PARETO_SHAPE, 0.35, 0.45, 0.55, 0.65, 0.75, 0.85, 0.92, 0.97])
_AGES = DECAY ** np.arange(1.0, 1001)


def total(signal: Floats) -> Floats:
    return np.asarray(np.fmax(signal, 0.0).sum(axis=1))


def mean_excess(depth: Floats) -> Floats:
    """How far the exceptions' depths, which should average 1, add up to more than their number."""
    return np.asarray(total(depth) - (depth > 0).sum(axis=1))


def tail_weight(pit: Floats) -> Floats:
    """The uniform kernel on [TAIL_FROM, 1]."""
    return total(pit - TAIL_FROM) / (1 - TAIL_FROM)


def deep_tail(pit: Floats) -> Floats:
    """Σ log²(tail probability at DEEP_FROM / tail probability of the day), which grows fast on rare days."""
    tail = np.flatnonzero(pit > DEEP_FROM)
    odds = np.maximum(1 - pit.take(tail), ONE_DAY_FLOOR / pit.shape[1]) / (
        1 - DEEP_FROM
    )
    return np.bincount(tail // pit.shape[1], np.log(odds) ** 2, len(pit)).astype(float)


def _after(moves: Floats, outcomes: Floats) -> Floats:
    """The covariance, times the days, of each outcome with an exponential average of the earlier moves.

    The average is centred on the sample's own mean. Centred on the null's, it would flag a prudent model,
    whose moves and outcomes are both small. A missing day adds nothing, and still ages what came before.
    """
    if np.isnan(moves).any():
        moves, outcomes = np.nan_to_num(moves), np.nan_to_num(outcomes)
    recent, carried = np.zeros(moves.shape), np.zeros((len(moves), 1))
    for start in range(
        0, moves.shape[1] - 1, 1000
    ):  # in blocks, lest the weights overflow
        block = moves[:, :-1][:, start : start + 1000]
        ages = _AGES[: block.shape[1]]
        recent[:, start + 1 : start + 1001] = sums = (
            carried + np.cumsum(block / ages, axis=1)
        ) * ages
        carried = sums[:, -1:]
    return np.asarray(
        np.vecdot(recent, outcomes)
        - recent.sum(axis=1) * outcomes.sum(axis=1) / moves.shape[1]
    )


def pit_runs(pit: Floats) -> Floats:
    """Tail days that follow large moves of either sign."""
    moves = np.square(np.square(2 * pit - 1)) - 1 / 5
    return _after(
        moves, np.maximum(pit - TAIL_FROM, 0.0) / (1 - TAIL_FROM) - (1 - TAIL_FROM) / 2
    )


def exception_runs(hits: Floats) -> Floats:
    """Exceptions that follow exceptions."""
    centred = hits - np.nanmean(hits, axis=1, keepdims=True)
    return _after(centred, centred)


def pareto_depths(
    uniforms: Floats, level: float, shape: float = PARETO_SHAPE
) -> Floats:
    """(loss − VaR)⁺ / (ES − VaR) under the null: a generalised Pareto tail with mean 1."""
    depths, tail = np.zeros_like(uniforms), np.flatnonzero(uniforms > level)
    odds = (1 - uniforms.take(tail)) / (1 - level)
    depths.put(tail, (odds**-shape - 1) * (1 - shape) / shape)
    return depths


def backed_hits(uniforms: Floats, level: float, _: float) -> Floats:
    """Exceptions under the null, with half of one more in every other sample. See `panel._is_backed`."""
    hits = (uniforms >= level).astype(float)
    hits[::2, 0] += 0.5
    return hits


def size_cap(level: float, df: float, days: int) -> float:
    """The largest ratio that one day can score with."""
    return float(
        special.stdtrit(df, 1 - ONE_DAY_FLOOR / days) / special.stdtrit(df, level)
    )


def squared_logs(ratios: Floats, cap: float) -> Floats:
    return np.asarray(np.log(np.clip(ratios, 1, max(cap, 1))) ** 2)


def t_sizes(uniforms: Floats, level: float, df: float) -> Floats:
    """log²(loss / VaR) on exceptions, under a Student t law."""
    sizes, tail = np.zeros_like(uniforms), np.flatnonzero(uniforms > level)
    ratios = special.stdtrit(df, uniforms.take(tail)) / special.stdtrit(df, level)
    sizes.put(tail, squared_logs(ratios, size_cap(level, df, uniforms.shape[1])))
    return sizes

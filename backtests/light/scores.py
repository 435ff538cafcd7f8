"""The panel's statistics, and the signals of a correct model.

A statistic maps daily signals of shape (batch, days), with NaN on missing days, to one
number for each sample. It is large where risk is understated.
"""

import numpy as np
from scipy import special

from backtests.series import Floats

TAIL_FROM = 0.9  # the PIT at which the tail starts
DEEP_FROM = 0.975  # the PIT at which the deep tail starts
DECAY = 0.9  # of the exponential average in the tests of runs
# One day by itself can bring a member's p-value down to about this, which is amber and
# never red.
ONE_DAY_FLOOR = 0.004
# The usual shape of the tail beyond VaR, and all shapes from the thinnest tail up.
PARETO_SHAPE = 0.25
PARETO_SHAPES = np.array([PARETO_SHAPE, 0.35, 0.45, 0.55, 0.65, 0.75, 0.85, 0.92, 0.97])
_BLOCK_DAYS = 1000
_DECAY_POWERS = DECAY ** np.arange(1.0, _BLOCK_DAYS + 1)


def total(signal: Floats) -> Floats:
    """Return the sum of each sample's positive signals."""
    return np.asarray(np.fmax(signal, 0.0).sum(axis=1))


def mean_excess(depth: Floats) -> Floats:
    """Return Σ (depth − 1) over the exceptions, whose depths should average 1."""
    return np.asarray(total(depth) - (depth > 0).sum(axis=1))


def tail_weight(pit: Floats) -> Floats:
    """Return Σ (PIT − TAIL_FROM)⁺ / (1 − TAIL_FROM): the tail's uniform kernel."""
    return total(pit - TAIL_FROM) / (1 - TAIL_FROM)


def deep_tail(pit: Floats) -> Floats:
    """Return Σ log²((1 − DEEP_FROM) / (1 − PIT)) over the PITs above `DEEP_FROM`.

    A term grows fast on a rare day, up to the cap that `ONE_DAY_FLOOR` sets.
    """
    batch, days = pit.shape
    # Few days are in the deep tail, so work on their flat positions alone.
    positions = np.flatnonzero(pit > DEEP_FROM)
    tail_probabilities = np.maximum(1 - pit.take(positions), ONE_DAY_FLOOR / days)
    terms = np.log(tail_probabilities / (1 - DEEP_FROM)) ** 2
    return np.bincount(positions // days, weights=terms, minlength=batch).astype(float)


def _decayed_sums(moves: Floats) -> Floats:
    """Return, for each day t, the sum of DECAY^(t − 1 − s) · move over days s < t.

    A cumulative sum of the moves divided by powers of `DECAY` avoids a loop over days.
    It runs in blocks, because those quotients would otherwise overflow.
    """
    sums = np.zeros(moves.shape)
    carried = np.zeros((len(moves), 1))
    earlier_moves = moves[:, :-1]
    for start in range(0, earlier_moves.shape[1], _BLOCK_DAYS):
        block = earlier_moves[:, start : start + _BLOCK_DAYS]
        powers = _DECAY_POWERS[: block.shape[1]]
        block_sums = (carried + np.cumsum(block / powers, axis=1)) * powers
        sums[:, start + 1 : start + 1 + _BLOCK_DAYS] = block_sums
        carried = block_sums[:, -1:]
    return sums


def _covariance_with_past(moves: Floats, outcomes: Floats) -> Floats:
    """Return the covariance, times the days, of outcomes with the moves before them.

    The earlier moves enter as an exponential average, which is centred on the sample's
    own mean. Centred on the null's, it would flag a prudent model, whose moves and
    outcomes are both small. A missing day adds nothing, and still ages what came
    before.
    """
    if np.isnan(moves).any():
        moves = np.nan_to_num(moves)
        outcomes = np.nan_to_num(outcomes)
    recent = _decayed_sums(moves)
    centring = recent.sum(axis=1) * outcomes.sum(axis=1) / moves.shape[1]
    return np.asarray(np.vecdot(recent, outcomes) - centring)


def pit_runs(pit: Floats) -> Floats:
    """Return how strongly tail days follow large moves of either sign.

    A move is (2 PIT − 1)⁴, and an outcome is the uniform kernel on the tail. Each has
    its mean under the null taken off.
    """
    moves = np.square(np.square(2 * pit - 1)) - 1 / 5
    outcomes = np.maximum(pit - TAIL_FROM, 0.0) / (1 - TAIL_FROM) - (1 - TAIL_FROM) / 2
    return _covariance_with_past(moves, outcomes)


def exception_runs(hits: Floats) -> Floats:
    """Return how strongly exceptions follow exceptions."""
    centred = hits - np.nanmean(hits, axis=1, keepdims=True)
    return _covariance_with_past(centred, centred)


def pareto_depths(
    uniforms: Floats, level: float, shape: float = PARETO_SHAPE
) -> Floats:
    """Return the depths (loss − VaR)⁺ / (ES − VaR) of correct models.

    Beyond VaR they follow a generalised Pareto distribution with mean 1.
    """
    depths = np.zeros_like(uniforms)
    positions = np.flatnonzero(uniforms > level)
    tail_shares = (1 - uniforms.take(positions)) / (1 - level)
    depths.put(positions, (tail_shares**-shape - 1) * (1 - shape) / shape)
    return depths


def backed_hits(uniforms: Floats, level: float, _: float) -> Floats:
    """Return correct models' exceptions, with half of one more in every other sample.

    See `panel._is_backed` for that half.
    """
    hits = (uniforms >= level).astype(float)
    hits[::2, 0] += 0.5
    return hits


def size_cap(level: float, df: float, days: int) -> float:
    """Return the largest ratio of loss to VaR that one day can score with.

    Under a t distribution, a sample of `days` passes it with a chance of about
    `ONE_DAY_FLOOR`.
    """
    return float(
        special.stdtrit(df, 1 - ONE_DAY_FLOOR / days) / special.stdtrit(df, level)
    )


def squared_logs(ratios: Floats, cap: float) -> Floats:
    """Return log²(ratio), with each ratio held between 1 and `cap`."""
    return np.asarray(np.log(np.clip(ratios, 1, max(cap, 1))) ** 2)


def t_sizes(uniforms: Floats, level: float, df: float) -> Floats:
    """Return log²(loss / VaR) on correct models' exceptions, under a t distribution."""
    sizes = np.zeros_like(uniforms)
    positions = np.flatnonzero(uniforms > level)
    ratios = special.stdtrit(df, uniforms.take(positions)) / special.stdtrit(df, level)
    sizes.put(positions, squared_logs(ratios, size_cap(level, df, uniforms.shape[1])))
    return sizes

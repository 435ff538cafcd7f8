"""PITs that can take only certain values, as those of historical simulation do."""

import numpy as np

from backtests.series import Floats

SIZES = np.arange(20.0, 2001)
ROUNDING = 5.1e-5  # files often hold four decimals
# No historical window is shorter than this, so a PIT of exactly 1 means at least that it was beyond them all.
FEWEST_SCENARIOS = 250
THREE_DECIMALS = 1000


def _fitting(
    sizes: Floats, values: Floats, strays: int, rounding: float = ROUNDING
) -> Floats:
    scaled = values[:, None] * sizes
    return np.compress(
        (np.abs(scaled - np.rint(scaled)) > rounding * sizes).sum(axis=0) <= strays,
        sizes,
    )


def grid_size(pit: Floats) -> int:
    """The smallest N for which nearly all PITs are multiples of 1 / N, or 0 if they look continuous."""
    ordered = np.sort(pit[(pit > 0) & (pit < 1)])
    gaps = ordered[1:] - ordered[:-1]
    values = ordered[1:][gaps > 0]
    strays = 1 + len(values) // 30
    too_close = np.count_nonzero((gaps > 0) & (gaps < 1 / SIZES[-1] - 2 * ROUNDING))
    if len(values) < 10 or too_close > 2 * strays:
        return 0
    likely = _fitting(
        SIZES, values[:: len(values) // 5][:5], 2
    )  # five values rule out most
    sizes = _fitting(likely, values, strays)
    if len(sizes) and sizes[0] == 1000:  # three decimals, which may hide a coarser grid
        sizes = np.append(
            _fitting(SIZES[SIZES <= 760], values, strays, 10 * ROUNDING), sizes
        )
    return int(sizes[0]) if len(sizes) else 0


def settled(pit: Floats, size: int) -> Floats:
    """Moves each rank k to the middle of its cell, (k + ½) / (N + 1). Left alone, a grid raises false alarms.

    Without a grid, an exact 1 says only that the model ran out of scenarios or digits. It is taken to be as
    extreme as the top cell of a year's history, or as the highest other PIT if that is higher.
    """
    if size:
        return (np.rint(pit * size) + 0.5) / (size + 1)
    top = np.max(pit, where=pit < 1, initial=1 - 0.5 / (FEWEST_SCENARIOS + 1))
    return np.minimum(pit, top)


def interpolated(pit: Floats) -> Floats:
    """PITs of three decimals may be interpolated among a year's scenarios, as a spreadsheet's ranks are.

    Their ends are then the best and the worst scenario, each of which is passed once in 251 days.
    """
    ranks = 1 + pit * (FEWEST_SCENARIOS - 1) + 0.5 * (pit == 1) - 0.5 * (pit == 0)
    return np.asarray(ranks / (FEWEST_SCENARIOS + 1))

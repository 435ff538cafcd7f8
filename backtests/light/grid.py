"""PITs that can take only certain values, as those of historical simulation do."""

import numpy as np

from backtests.series import Floats

SIZES = np.arange(20, 2001)
ROUNDING = 5.1e-5  # files often hold four decimals
# No historical window is shorter than this, so a PIT of exactly 1 means at least that it was beyond them all.
FEWEST_SCENARIOS = 250


def _fit(values: Floats, sizes: Floats) -> Floats:
    scaled = sizes[:, None] * values
    return np.asarray((np.abs(scaled - np.rint(scaled)) <= ROUNDING * sizes[:, None]).mean(axis=1))


def grid_size(pit: Floats) -> int:
    """The smallest N for which nearly all PITs are multiples of 1 / N, or 0 if they look continuous."""
    values = np.unique(pit[(pit > 0) & (pit < 1)])
    if len(values) < 10:
        return 0
    sizes = SIZES[_fit(values[:: len(values) // 8][:8], SIZES.astype(float)) >= 0.75].astype(float)
    fitting = sizes[_fit(values, sizes) >= 0.9]
    return int(fitting[0]) if len(fitting) else 0


def settled(pit: Floats, size: int) -> Floats:
    """Moves each rank k to the middle of its cell, (k + ½) / (N + 1). Left alone, a grid raises false alarms.

    Without a grid, an exact 1 says only that the model ran out of scenarios or digits. It is taken to be as
    extreme as the top cell of a year's history, or as the highest other PIT if that is higher.
    """
    if size:
        return (np.rint(pit * size) + 0.5) / (size + 1)
    top = np.max(pit, where=pit < 1, initial=1 - 0.5 / (FEWEST_SCENARIOS + 1))
    return np.minimum(pit, top)

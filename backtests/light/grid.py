"""PITs that can take only certain values, as those of historical simulation do.

A grid of size N holds the multiples of 1 / N: the ranks of a loss among N scenarios.
"""

import numpy as np

from backtests.series import Floats

SIZES = np.arange(20.0, 2001)  # the sizes of grid that are looked for
ROUNDING = 5.1e-5  # files often hold four decimals
# No historical window is shorter than this, so a PIT of exactly 1 means at least that
# the loss was beyond this many scenarios.
FEWEST_SCENARIOS = 250
THREE_DECIMALS = 1000  # the size of the grid that rounding to three decimals makes
_LARGEST_BEHIND_THREE_DECIMALS = 760  # larger grids are not looked for in such PITs


def _fitting_sizes(
    sizes: Floats, values: Floats, strays: int, rounding: float = ROUNDING
) -> Floats:
    """Return the sizes whose grid holds all but `strays` values, within `rounding`."""
    scaled = values[:, None] * sizes  # (values, sizes)
    is_off_grid = np.abs(scaled - np.rint(scaled)) > rounding * sizes
    return np.compress(is_off_grid.sum(axis=0) <= strays, sizes)


def grid_size(pit: Floats) -> int:
    """Return the smallest N for which nearly all PITs are multiples of 1 / N.

    The result is 0 if the PITs look continuous.
    """
    ordered = np.sort(pit[(pit > 0) & (pit < 1)])
    gaps = ordered[1:] - ordered[:-1]
    values = ordered[1:][gaps > 0]
    strays = 1 + len(values) // 30
    smallest_step = 1 / SIZES[-1] - 2 * ROUNDING
    too_close = np.count_nonzero((gaps > 0) & (gaps < smallest_step))
    if len(values) < 10 or too_close > 2 * strays:
        return 0

    # For speed, rule out most sizes with five values before trying all the values.
    five_values = values[:: len(values) // 5][:5]
    candidates = _fitting_sizes(SIZES, five_values, strays=2)
    sizes = _fitting_sizes(candidates, values, strays)
    if not len(sizes):
        return 0
    if sizes[0] == THREE_DECIMALS:
        # Rounding to three decimals may hide a coarser grid.
        coarser = SIZES[SIZES <= _LARGEST_BEHIND_THREE_DECIMALS]
        hidden = _fitting_sizes(coarser, values, strays, rounding=10 * ROUNDING)
        if len(hidden):
            return int(hidden[0])
    return int(sizes[0])


def settled(pit: Floats, size: int) -> Floats:
    """Return the PITs with each rank k moved to (k + ½) / (size + 1).

    That is the middle of its cell. Left alone, a grid raises false alarms.

    A `size` of 0 means no grid. An exact 1 then says only that the model ran out of
    scenarios or digits. It is taken to be as extreme as the top cell of a year's
    history, or as the highest other PIT if that is higher.
    """
    if size:
        return (np.rint(pit * size) + 0.5) / (size + 1)
    top = np.max(pit, where=pit < 1, initial=1 - 0.5 / (FEWEST_SCENARIOS + 1))
    return np.minimum(pit, top)


def interpolated(pit: Floats) -> Floats:
    """Return the true probabilities of PITs that were interpolated among scenarios.

    PITs of three decimals may be interpolated among a year's scenarios, as a
    spreadsheet's ranks are. Their ends are then the best and the worst scenario, each
    of which is passed once in 251 days.
    """
    ranks = 1 + pit * (FEWEST_SCENARIOS - 1) + 0.5 * (pit == 1) - 0.5 * (pit == 0)
    return np.asarray(ranks / (FEWEST_SCENARIOS + 1))

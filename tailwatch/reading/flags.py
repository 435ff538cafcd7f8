"""Reads a file's own column of exception flags, in any language.

Such a column is known by its shape and not by its name: it has two values, and one of
them is rare. It is never stored. It shows how the file's author read the figures.
"""

from collections import Counter
from collections.abc import Sequence

import numpy as np

from backtests.series import Flags, Floats, present
from tailwatch.reading.grid import text_of

# Fewer days than this could agree by chance.
FEWEST_DAYS = 20
_MOST_FLAGGED_SHARE = 0.3
# Rounded figures may turn a close day, so the agreement need not be perfect.
_LEAST_AGREEMENT = 0.8
_MISSING = frozenset(["", "na", "nan", "n/a", "#n/a", "null", "none", "<na>"])


def marks_in(cells: Sequence[object]) -> Counter[str]:
    """Return how often each text occurs among the cells that are not missing."""
    texts = (text_of(cell).casefold() for cell in cells)
    return Counter(text for text in texts if text not in _MISSING)


def flags_in(cells: Sequence[object]) -> Flags | None:
    """Return which cells hold the rare mark, or None if the column is not of flags.

    The common value may be an empty cell.
    """
    marks = marks_in(cells)
    if not 1 <= len(marks) <= 2:
        return None
    rare, count = marks.most_common()[-1]
    if count > _MOST_FLAGGED_SHARE * len(cells):
        return None
    return np.array([text_of(cell).casefold() == rare for cell in cells])


def marks_losses(flags: Flags, pnl: Floats, var: Floats) -> bool:
    """Return whether the flags mark the losses above VaR, and no such gain.

    Profit and VaR are both positive. To ask whether they mark gains, pass `-pnl`.
    """
    known = present(pnl, var)
    flagged = flags & known
    if known.sum() < FEWEST_DAYS or not flagged.any():
        return False
    losses = -pnl > var
    gains = (pnl > var) & ~losses
    if (flagged & gains).any():
        return False
    return bool((flagged & losses).sum() >= _LEAST_AGREEMENT * (flagged | losses).sum())

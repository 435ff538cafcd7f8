"""Judges what a column may be from its sample of values, whatever its name says."""

from collections.abc import Iterable, Sequence

import numpy as np

from backtests.series import Floats, present
from tailwatch.reading.dates import looks_like_date
from tailwatch.reading.grid import Column, blank
from tailwatch.reading.names import Family
from tailwatch.reading.numbers import sample_numbers

AMOUNT_FAMILIES = (Family.PNL, Family.RISK)
# Fewer values than this show no pattern.
FEWEST_VALUES = 5
# A VaR is about so many times the median size of its P&L.
VAR_PER_PNL = 4
# The sizes of one portfolio's amounts differ by less than this factor.
MOST_SIZE_RATIO = 5


def holds_dates(column: Column) -> bool:
    """Return whether two thirds of the column's first twenty values are dates."""
    cells = [cell for cell in column.sample if not blank(cell)][:20]
    dates = sum(map(looks_like_date, cells))
    return bool(cells) and 3 * dates >= 2 * len(cells)


def figures_in(column: Column, *, keep_gaps: bool = False) -> Floats | None:
    """Return the sample's numbers, or None for text, dates, flags or a counter.

    With `keep_gaps`, there is a NaN for each row that has no number.
    """
    if holds_dates(column):
        return None
    by_row = sample_numbers(column.sample)
    if by_row is None:
        return None
    values = by_row[present(by_row)]
    is_flag = len(values) > 0 and set(values.tolist()) <= {0, 1}
    steps = set(np.diff(values).tolist())
    is_running_count = len(values) > 2 and steps in ({1}, {0, 1})
    if is_flag or is_running_count:
        return None
    if keep_gaps:
        return by_row
    return values


def family_by_values(values: Floats) -> Family | None:
    """Return the kind of figure that the values look like, if any.

    A P&L takes both signs, and a risk figure keeps to one.
    """
    if len(values) < FEWEST_VALUES:
        return None
    share_positive = np.mean(values > 0)
    share_negative = np.mean(values < 0)
    if min(share_positive, share_negative) > 0.15:
        return Family.PNL
    if _look_like_pits(values):
        return Family.PIT
    if max(share_positive, share_negative) > 0.95:
        return Family.RISK
    return None


def looks_like_pnl(column: Column) -> bool:
    """Return whether a column holds amounts of both signs."""
    values = figures_in(column)
    return values is not None and family_by_values(values) == Family.PNL


def _look_like_pits(values: Floats) -> bool:
    """Return whether the values spread over 0 to 1, and jump from day to day."""
    return bool(
        values.min() >= 0
        and values.max() <= 1
        and np.ptp(values) > 0.6
        and 0.3 < values.mean() < 0.7
        and np.abs(np.diff(values)).mean() > 0.15
    )


def size_of(
    column: Column, family: Family | None, fewest: int = FEWEST_VALUES
) -> float | None:
    """Return about how large the VaR is that would go with a column of this family.

    Return None if it has fewer than `fewest` values other than zero.
    """
    values = sample_numbers(column.sample)
    if values is None:
        return None
    sizes = np.abs(values[np.abs(values) > 0])
    if len(sizes) < fewest:
        return None
    median = float(np.median(sizes))
    if family == Family.PNL:
        return median * VAR_PER_PNL
    return median


def sizes_of_amounts(columns: Iterable[Column]) -> list[float]:
    """Return the known sizes of those columns that are read as a P&L, VaR or ES."""
    sizes = [
        size_of(column, column.family)
        for column in columns
        if column.family in AMOUNT_FAMILIES
    ]
    return [size for size in sizes if size]


def fits_sizes(column: Column, family: Family | None, sizes: Sequence[float]) -> bool:
    """Return whether the column's size is near one of `sizes`, if there are any."""
    size = size_of(column, family)
    if size is None:
        return False
    if not sizes:
        return True
    return any(1 / MOST_SIZE_RATIO < size / other < MOST_SIZE_RATIO for other in sizes)


def repeats(one: Column, other: Column, signs: Sequence[int] = (1, -1)) -> bool:
    """Return whether the two samples hold the same numbers, times one of `signs`."""
    values = sample_numbers(one.sample)
    other_values = sample_numbers(other.sample)
    if values is None or other_values is None or not (np.abs(values) > 0).any():
        return False
    if len(values) != len(other_values):
        return False  # one was pivoted, so their rows are not the same days
    return any(
        np.allclose(values, sign * other_values, rtol=1e-9, atol=0, equal_nan=True)
        for sign in signs
    )

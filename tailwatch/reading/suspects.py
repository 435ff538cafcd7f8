"""Finds the unread columns that may matter, so that the sender is told of them."""

import re
from collections.abc import Sequence

from backtests.series import Floats
from tailwatch.reading.evidence import (
    AMOUNT_FAMILIES,
    FEWEST_VALUES,
    family_by_values,
    figures_in,
    fits_sizes,
    repeats,
    size_of,
    sizes_of_amounts,
)
from tailwatch.reading.grid import Column, text_of
from tailwatch.reading.names import (
    LONGEST_NAME,
    Family,
    meaning_of,
    mentions_a_figure,
    squash,
)

# An unread column is compared with so many of those that are read, to bound the work.
_MOST_COMPARED = 50


def suspects(columns: Sequence[Column]) -> list[Column]:
    """Return the unread columns that look like a P&L or a risk figure.

    They may do so by name or by value, and must repeat no column that is read. A column
    that gives a horizon other than one day is a suspect too.
    """
    unknown = [column for column in columns if column.is_unknown]
    found = list(filter(_gives_another_horizon, unknown))
    numeric = {}
    for column in unknown:
        values = figures_in(column)
        if values is not None and column not in found:
            numeric[column] = values
    if not numeric:
        return found

    read = [column for column in columns if column.is_figure and not column.is_capital]
    sizes = sizes_of_amounts(read)
    risk_sizes = [
        size_of(column, Family.RISK, fewest=1)
        for column in read
        if column.family == Family.RISK
    ]
    for column, values in numeric.items():
        if len(values) < FEWEST_VALUES:
            # A daily file shows no pattern, so its size beside VaR has to do.
            by_value = any(_is_near(values, size) for size in risk_sizes if size)
        else:
            family = family_by_values(values)
            by_value = family in AMOUNT_FAMILIES and fits_sizes(column, family, sizes)
        if not (by_value or _is_named_like_a_field(column)):
            continue
        if not any(repeats(other, column) for other in read[:_MOST_COMPARED]):
            found.append(column)
    return found


def _gives_another_horizon(column: Column) -> bool:
    """Return whether the column states horizons, and not all of them are one day."""
    if not re.search("horizon|holdingperiod", squash(column.header)):
        return False
    return any(
        squash(text_of(cell)) not in ("", "1", "daily") for cell in column.sample
    )


def _is_near(values: Floats, risk_size: float) -> bool:
    """Return whether any value is large enough to matter beside a VaR, yet like it."""
    return any(0.2 < abs(value) / risk_size < 30 for value in values)


def _is_named_like_a_field(column: Column) -> bool:
    if mentions_a_figure(column.header):
        return True
    return meaning_of(column.header[:LONGEST_NAME]) is not None

"""Tells which rows without a date are no days: a row of units, and totals.

Any other row without a date stays a fault, since it may hold a loss. A row's *place* is
its index in the columns' cells.
"""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from backtests.series import Floats, present
from tailwatch.reading.evidence import AMOUNT_FAMILIES
from tailwatch.reading.grid import Column, meanings_of, text_of
from tailwatch.reading.names import names_another_figure, stated_units
from tailwatch.reading.numbers import MISSING, is_number, sample_numbers

# With fewer rows above it, a day could be their sum by chance.
_FEWEST_ROWS_SUMMED = 5
# As a share of the sum of the sizes. It allows for values that were rounded on export.
_TOLERANCE = 1e-5
# What even a faulty date has, unlike a label such as "Total 2024": "31/02", "3 Mai".
_LIKE_A_DATE = re.compile(r"^\W*\d|\d\W+\d")
# What stands where there is nothing to say: "-", "[-]", "–", but not "%" or "€".
_PLACEHOLDER = re.compile(r"[-–—_./()\[\] ]*")


def dateless_places(dates: Column) -> list[int]:
    """Return the places of the rows that have nothing like a date."""
    dateless = {
        cell for cell in set(dates.cells) if not _LIKE_A_DATE.search(str(cell)[:80])
    }
    if not dateless:
        return []
    return [place for place, cell in enumerate(dates.cells) if cell in dateless]


def take_units(figures: Sequence[Column]) -> bool:
    """Return whether the first row gives units, and if so add them to the meanings.

    Words that are not known as units must be the same for all the amounts, and must not
    make them other figures, as "stressed" does.
    """
    meanings = meanings_of(figures)
    texts = {column: text_of(column.cells[0]) for column in meanings}
    if any(is_number(text) or text.startswith("#") for text in texts.values()):
        return False
    amounts = {
        text
        for column, text in texts.items()
        if meanings[column].family in AMOUNT_FAMILIES or not column.is_figure
        if not _PLACEHOLDER.fullmatch(text) and text.lower() not in MISSING
    }
    unknown = [text for text in amounts if not stated_units(text)]
    if unknown and (len(amounts) > 1 or not _may_be_units(unknown[0], texts)):
        return False
    units = {column: stated_units(text) for column, text in texts.items()}
    if any(
        each and each.contradicts(meanings[key].units) for key, each in units.items()
    ):
        return False
    for column, stated in units.items():
        if stated:
            column.meaning = replace(meanings[column], units=stated)
    return True


def _may_be_units(word: str, texts: dict[Column, str]) -> bool:
    """Return whether an unknown word stands under several columns, as a unit would."""
    is_shared = list(texts.values()).count(word) > 1
    return is_shared and not names_another_figure(word)


def totals(figures: Sequence[Column], dateless: Sequence[int]) -> list[int]:
    """Return the places of those dateless rows that sum up the rows above them.

    Each figure of such a row is the sum or the mean of all the days above, or of those
    since the last total. So its label may be in any language, or absent.
    """
    columns = [sample_numbers(column.cells) for column in figures]
    if not columns or any(values is None for values in columns):
        return []
    values = np.array(columns, dtype=float).T
    days = values.copy()
    days[dateless] = np.nan
    # Running totals of the days' values, of their sizes and of their number.
    running = np.nancumsum([days, np.abs(days), present(days)], axis=1)

    found = []
    at_last_total = np.zeros_like(running[:, 0])
    for place in dateless:
        so_far = running[:, place]
        spans = (so_far, so_far - at_last_total)
        if any(_sums_up(values[place], span) for span in spans):
            found.append(place)
            at_last_total = so_far
    return found


def _sums_up(row: Floats, span: Floats) -> bool:
    """Return whether a row has figures, and all are sums or all means of a span."""
    given = present(row)
    sums, sizes, counts = span[:, given]
    if not given.any() or counts.min() < _FEWEST_ROWS_SUMMED:
        return False
    return any(
        bool(np.all(np.abs(candidate - sums) <= _TOLERANCE * sizes))
        for candidate in (row[given], row[given] * counts)
    )

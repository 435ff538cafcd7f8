"""What a sheet says about its cells, besides their values.

Rows and columns are counted from 0 here.
"""

import re
from dataclasses import dataclass, field
from datetime import date
from enum import Enum, auto
from typing import NamedTuple

# A header ends within so many rows. Further down, single cells need not be remembered.
DETAILED_ROWS = 400
EPOCH_1900 = date(1899, 12, 30)
EPOCH_1904 = date(1904, 1, 1)

_BUILT_IN_PERCENT_FORMATS = (9, 10)
_ROWS_SEARCHED_FOR_PERCENT = 10
_MANY_ZEROS = 20
# Text that a number format only prints: the `"%"` of `0.0"%"`, or the `\%` of `0.0\%`.
_FORMAT_LITERAL = re.compile(r'"[^"]*"|\\.')


class Stored(Enum):
    """What a file holds as the result of a formula."""

    NOTHING = auto()
    PLACEHOLDER = auto()  # such as 0, which a library stores without calculating
    RESULT = auto()


class Merge(NamedTuple):
    """Cells that are merged into one. The last row and column belong to it."""

    top: int
    left: int
    bottom: int
    right: int

    @property
    def name(self) -> str:
        """Return the range as a spreadsheet writes it: "B92:B96"."""
        first = f"{_letters(self.left)}{self.top + 1}"
        return f"{first}:{_letters(self.right)}{self.bottom + 1}"


@dataclass
class Markup:
    """One sheet's errors, formulas, percent formats and merged cells."""

    # The day from which it counts its serial dates.
    epoch: date = EPOCH_1900
    # The workbook would be calculated on opening, which one that was saved so is not.
    asks_to_be_calculated: bool = False
    zeros: int = 0  # how many of its cells are 0
    errors: dict[tuple[int, int], str] = field(default_factory=dict)
    merges: list[Merge] = field(default_factory=list)
    _percents: set[tuple[int, int]] = field(default_factory=set)
    # By column and kind: the rows at the top, and the first one further down.
    _formulas: dict[tuple[int, Stored], list[int]] = field(default_factory=dict)

    def add_percent(self, row: int, column: int) -> None:
        """Note a cell that holds 0.5 and shows 50%."""
        if row < DETAILED_ROWS:
            self._percents.add((row, column))

    def add_formula(self, row: int, column: int, stored: Stored) -> None:
        """Note a cell that has a formula."""
        rows = self._formulas.setdefault((column, stored), [])
        if not rows or rows[-1] < DETAILED_ROWS:
            rows.append(row)

    def percent_columns(self, skip: int) -> set[int]:
        """Return the columns that show a percentage in the ten rows after `skip`."""
        searched = range(skip, skip + _ROWS_SEARCHED_FOR_PERCENT)
        return {column for row, column in self._percents if row in searched}

    def uncalculated(self, skip: int) -> dict[int, int]:
        """Map each column whose formulas were never calculated to the first such row.

        The row is numbered from 1, and lies after `skip`. Such a column has a formula
        with no result, or its formulas all have placeholders. Those count only if the
        workbook asks to be calculated, or if the sheet has many zeros and no other
        result at all.
        """
        first_rows: dict[Stored, dict[int, int]] = {stored: {} for stored in Stored}
        for (column, stored), rows in self._formulas.items():
            below = [row + 1 for row in rows if row >= skip]
            if below:
                first_rows[stored][column] = min(below)

        calculated = first_rows[Stored.RESULT]
        uncalculated = {}
        if self.asks_to_be_calculated or (not calculated and self.zeros > _MANY_ZEROS):
            for column, row in first_rows[Stored.PLACEHOLDER].items():
                if column not in calculated:
                    uncalculated[column] = row
        return uncalculated | first_rows[Stored.NOTHING]


def percent_styles(format_ids: list[int], formats: dict[int, str]) -> set[int]:
    """Return which of Excel's cell styles show a number as a percentage.

    `format_ids` has each style's number format, and `formats` the workbook's own.
    """
    percent_ids = set(_BUILT_IN_PERCENT_FORMATS) - formats.keys()
    for format_id, code in formats.items():
        if "%" in _FORMAT_LITERAL.sub("", code):
            percent_ids.add(format_id)
    return {style for style, each in enumerate(format_ids) if each in percent_ids}


def _letters(column: int) -> str:
    """Return the letters of a column: "A" for 0, and "AA" for 26."""
    before, last = divmod(column, 26)
    letter = chr(ord("A") + last)
    if before:
        return _letters(before - 1) + letter
    return letter

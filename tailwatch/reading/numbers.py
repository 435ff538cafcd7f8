r"""Reads numbers as each country writes them. One decimal mark holds for a whole table.

A column is searched as one string, which is many times faster than cell by cell. That
string is called `lines`. It has a line end before each cell, as in "\n-1.5\n\n2.25" for
three cells of which the second is empty. A cell's *place* is its index in the column.
"""

import math
import re
from collections.abc import Iterator, Mapping, Sequence
from decimal import Decimal
from typing import cast

import numpy as np

from backtests.series import Floats, present
from tailwatch.reading.faults import Faults
from tailwatch.reading.grid import Column
from tailwatch.reading.names import CURRENCIES
from tailwatch.reading.records import as_float
from tailwatch.remedies import Step
from tailwatch.schemas.submissions import Options

# The ways to write that a value is missing, in lower case.
MISSING = {
    "",
    "na",
    "n/a",
    "n.a.",
    "#n/a",
    "#na",
    "#n/a n/a",
    "<na>",
    "#nv",
    "#n/d",
    "null",
    "none",
    "nan",
}
DECIMAL_MARKS = {"point": ".", "comma": ","}
# The separator of thousands that goes with each decimal mark.
SEPARATORS = {"point": ",", "comma": "."}
_LONGEST_NUMBER = 79


def _misfit_pattern(decimal: str) -> re.Pattern[str]:
    """Return a pattern that finds each line that is neither empty nor a number.

    `decimal` is "point" or "comma". The examples below are for "point".
    """
    mark = re.escape(DECIMAL_MARKS[decimal])
    separator = re.escape(SEPARATORS[decimal])
    # "1,234,567"
    in_thousands = rf"[1-9][0-9]{{0,2}}(?:{separator}[0-9]{{3}})+"
    # "12,34,567", as in India
    in_lakhs = rf"[1-9][0-9]?(?:{separator}[0-9]{{2}})+{separator}[0-9]{{3}}"
    # "1234", "1,234.5", "12.", ".5"
    digits = rf"(?:[0-9]+|{in_thousands}|{in_lakhs})(?:{mark}[0-9]*)?|{mark}[0-9]+"
    # "+1,234.5", "1.2e-3", "99%"
    every_form = rf"[-+]?(?:{digits})(?:[eE][-+]?[0-9]{{1,3}})?%?"
    # "-1234.56". It is tried first, because it settles most cells at once.
    usual_form = rf"-?[0-9]++{mark}[0-9]++"
    return re.compile(rf"\n(?!(?:{usual_form}|{every_form})?(?:\n|\Z))")


_MISFIT = {decimal: _misfit_pattern(decimal) for decimal in DECIMAL_MARKS}
# A line that either mark can read, but differently: "1,234", "-12.500".
_AMBIGUOUS = re.compile(r"\n[-+]?[1-9][0-9]{0,2}([.,])[0-9]{3}(?![0-9])")
# A decimal mark or a separator of thousands: "1.5", "1,234".
_MARK = re.compile(r"[.,][0-9]")
# A line with a percent sign: "1.5%".
_PERCENT = re.compile(r"\n.*%")
# Lines that need no cleaning: "-1.5", "2,5E3", but not "$5" or "NA".
_ONLY_NUMBER_CHARACTERS = re.compile(r"[-+0-9.,eE\n]*")
# "$", "HK$", "€", "CHF".
_CURRENCY = re.compile(
    rf"(?:US|A|C|HK|R|S)?\$|[€£¥₹₩₽₺]|{'|'.join(CURRENCIES.split())}"
)
# The spaces after a sign or before a percent sign, in "- 5" or "5 %".
_LOOSE_SPACES = re.compile(r"^([-+]) +| +(?=%$)")
# Thousands set apart by spaces or apostrophes: "1 234 567", "-1'234".
_SPACED_THOUSANDS = re.compile(r"[-+]?[1-9][0-9]{0,2}(?:[ '][0-9]{3})+(?![0-9])")
# Turns each kind of dash, space and apostrophe into the plain one.
_LOOKALIKES = str.maketrans(
    dict.fromkeys("−–—‐‑－", "-")
    | dict.fromkeys("\xa0\u202f\u2009\n\r\t", " ")
    | {"’": "'"}
)


def read_numbers(
    columns: Sequence[Column], options: Options, faults: Faults, *, point_is_usual: bool
) -> tuple[dict[Column, Floats], str | None]:
    """Return each column's values, and the name of the decimal mark that was used.

    A value is NaN where it is missing or at fault. If nothing settles the mark, there
    is a fault and no values. `point_is_usual` lets a point be the mark in "1.234".
    """
    lines = {column: _lines(column.cells) for column in columns}
    decimal: str | None = options.decimal
    if decimal is None:
        pits = [lines[column] for column in columns if column.field == "pit"]
        decimal = _decimal_mark(
            list(lines.values()), pits, point_is_usual=point_is_usual
        )
    if decimal is None:
        _add_ambiguous_mark(lines, faults)
        return {}, None
    values = {}
    for column in columns:
        # Popping frees each column's text as soon as it has been read.
        values[column] = _read_column(column, lines.pop(column), decimal, faults)
    return values, decimal


def sample_numbers(cells: Sequence[object]) -> Floats | None:
    """Read cells roughly, to tell what their column is.

    Return None unless there are at least four numbers for each cell of other text.
    """
    if not cells:
        return np.zeros(0)
    lines = _lines(cells)
    decimal = _decimal_mark([lines], pits=[], point_is_usual=True) or "point"
    values, misfits = _values(cells, lines, decimal)
    values[np.isinf(values)] = np.nan
    if 4 * len(misfits) > present(values).sum():
        return None
    return values


def is_number(cell: object) -> bool:
    """Return whether a cell is a number under either decimal mark."""
    if not isinstance(cell, str):
        return type(cell) in (int, float)
    if len(cell) > _LONGEST_NUMBER:
        return False
    text = _cleaned(cell)
    if not text:
        return False
    return any(not misfit.search("\n" + text) for misfit in _MISFIT.values())


def has_percent_signs(cells: Sequence[object]) -> bool:
    """Return whether any cell is text with a percent sign."""
    return any(isinstance(cell, str) and "%" in cell for cell in cells)


def has_marks(cells: Sequence[object]) -> bool:
    """Return whether any cell is text with a point or a comma before a digit."""
    return any(isinstance(cell, str) and _MARK.search(cell) for cell in cells)


def _lines(cells: Sequence[object]) -> str:
    """Return a column's cells as one string, with a line end before each.

    Cells that are numbers already, as in a workbook, stand as empty lines.
    """
    # A column that is all text, as in a CSV, is spared a call for each cell.
    types = set(map(type, cells))
    if types <= {float, int, type(None)}:
        return "\n" * max(len(cells), 1)
    if types == {str}:
        texts = cast("Sequence[str]", cells)
    else:
        texts = list(map(_line_of, cells))
    joined = "\n".join(texts)
    # Cleaning goes cell by cell, so it is done only for a column that needs it.
    has_trailing_minus = "-\n" in joined or joined.endswith("-")
    has_line_end_in_cell = joined.count("\n") >= len(texts)
    if (
        has_trailing_minus
        or has_line_end_in_cell
        or not _ONLY_NUMBER_CHARACTERS.fullmatch(joined)
    ):
        joined = "\n".join(map(_cleaned, texts))
    return "\n" + joined


def _line_of(cell: object) -> str:
    """Return the line for a cell of any type. A date or a boolean must misfit."""
    if type(cell) is str:
        return cell
    if cell is None or type(cell) is float or type(cell) is int:
        return ""
    return f"?{cell}"


def _cleaned(cell: str) -> str:
    """Return a cell without currency, spaces and brackets, and with its sign in front.

    "($1 234.50)" gives "-1234.50". A missing value gives "".
    """
    text = cell.translate(_LOOKALIKES).strip().removeprefix("'")
    if text.lower() in MISSING:
        return ""
    text = _CURRENCY.sub("", text, count=1).strip()
    if not text:
        return "?"  # a currency alone is a misfit, and no missing value
    if text[0] == "(" and text[-1] == ")":
        text = "-" + text[1:-1]
    elif text[-1] == "-":
        text = "-" + text[:-1]
    text = _LOOSE_SPACES.sub(r"\1", text.strip())
    spaced = _SPACED_THOUSANDS.match(text)
    if spaced:
        text = spaced[0].replace(" ", "").replace("'", "") + text[spaced.end() :]
    return text


def _places(pattern: re.Pattern[str], lines: str) -> Iterator[int]:
    """Yield the place of each cell whose line the pattern matches."""
    place = 0
    offset = 0
    for match in pattern.finditer(lines):
        place += lines.count("\n", offset, match.start())
        offset = match.start()
        yield place


def _decimal_mark(
    columns: Sequence[str], pits: Sequence[str], *, point_is_usual: bool
) -> str | None:
    """Return "point" or "comma", whichever leaves fewer misfits in the columns' lines.

    Return None if both read every cell, and some differently. `pits` are the lines of
    those columns that hold PITs.
    """
    fitting = [
        decimal
        for decimal, misfit in _MISFIT.items()
        if not any(map(misfit.search, columns))
    ]
    if not fitting:
        return min(DECIMAL_MARKS, key=lambda decimal: _count_misfits(columns, decimal))
    if len(fitting) == 1:
        return fitting[0]

    # A PIT has no thousands, so the mark in one is the decimal mark.
    for lines in pits:
        match = _AMBIGUOUS.search(lines)
        if match and match[1] == ".":
            return "point"
        if match:
            return "comma"
    ambiguous_marks = set()
    for lines in columns:
        ambiguous_marks.update(_AMBIGUOUS.findall(lines))
    if not ambiguous_marks or (point_is_usual and ambiguous_marks == {"."}):
        return "point"
    return None


def _count_misfits(columns: Sequence[str], decimal: str) -> int:
    """Return how many cells are no numbers under this decimal mark."""
    return sum(len(_MISFIT[decimal].findall(lines)) for lines in columns)


def _read_column(column: Column, lines: str, decimal: str, faults: Faults) -> Floats:
    """Return a column's values, and add a fault for each cell that is no number."""
    values, misfits = _values(column.cells, lines, decimal)
    remedy = (
        f"Write a finite number with a decimal {decimal}, "
        "or leave the cell empty if it is missing."
    )
    for place in misfits:
        _add_fault(faults, column, place, "This is not a number.", remedy)
    if column.field != "pit" and "%" in lines:
        _check_percent_signs(column, lines, values, faults)
    return values


def _values(
    cells: Sequence[object], lines: str, decimal: str
) -> tuple[Floats, list[int]]:
    """Return the cells' values, and the places of those that are no numbers."""
    if set(map(type, cells)) == {float}:
        return np.asarray(np.array(cells, dtype=float) + 0.0), []
    with_points = lines.replace(SEPARATORS[decimal], "").replace(",", ".")
    texts = with_points.split("\n")[1:]
    del with_points  # a large column should not be held in memory a third time
    misfits = list(_places(_MISFIT[decimal], lines))
    for place in misfits:
        texts[place] = ""
    # The usual column has no gap and no percent sign, so `float` alone can read it.
    if all(texts) and "%" not in lines:
        numbers = map(float, texts)
    else:
        numbers = map(_value, texts, cells)
    # Adding zero turns -0.0 into 0.0.
    values = np.fromiter(numbers, float, len(texts)) + 0.0
    return np.asarray(values), misfits


def _value(text: str, cell: object) -> float:
    """Return the value of a cell's plain text, or else its own number, or NaN."""
    if not text:
        if isinstance(cell, int | float) and not isinstance(cell, bool):
            return as_float(cell)
        return math.nan
    if text[-1] == "%":
        # Dividing as a Decimal gives "99.9%" the very same float as "0.999".
        return float(Decimal(text[:-1]) / 100)
    return float(text)


def _check_percent_signs(
    column: Column, lines: str, values: Floats, faults: Faults
) -> None:
    """Add a fault if some values have a percent sign, and others but zero have none."""
    has_percent = np.isin(np.arange(len(values)), list(_places(_PERCENT, lines)))
    with_percent = has_percent & present(values)
    without_percent = ~has_percent & (np.abs(values) > 0)
    if with_percent.any() and without_percent.any():
        rarer = min(with_percent, without_percent, key=np.sum)
        first_place = int(rarer.argmax())
        message = "Some values of this column have a percent sign, and some have none."
        _add_fault(faults, column, first_place, message, "Write them all in one way.")


def _add_ambiguous_mark(lines: Mapping[Column, str], faults: Faults) -> None:
    """Add the fault that asks for the decimal mark, at the first ambiguous cell."""
    column = next(column for column in lines if _AMBIGUOUS.search(lines[column]))
    place = next(_places(_AMBIGUOUS, lines[column]))
    message = (
        "This number is ambiguous: "
        "nothing in the file tells a decimal mark from a thousands separator."
    )
    step = Step(option="decimal", values=list(DECIMAL_MARKS))
    _add_fault(faults, column, place, message, f"Say which with {step}.", step)


def _add_fault(
    faults: Faults,
    column: Column,
    place: int,
    message: str,
    remedy: str,
    step: Step | None = None,
) -> None:
    """Add a fault about one cell, under its column's own name."""
    faults.names = {column.field or "": column.name}
    row = column.rows[place]
    faults.add(row, column.field, column.cells[place], message, remedy, step)

"""Numbers as each country writes them. One decimal mark holds for the whole file."""

import math
import re
from collections.abc import Iterator, Sequence
from decimal import Decimal

import numpy as np

from backtests.series import Floats, present
from tailwatch.reading.faults import Faults
from tailwatch.reading.grid import Column
from tailwatch.reading.names import CURRENCIES
from tailwatch.reading.records import as_float
from tailwatch.remedies import Step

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
MARKS = {
    "point": (".", ","),
    "comma": (",", "."),
}  # the decimal mark, and the separator of thousands


def _grammar(mark: str, separator: str) -> str:
    m, s = re.escape(mark), re.escape(separator)
    in_lakhs = rf"[1-9][0-9]?(?:{s}[0-9]{{2}})+{s}[0-9]{{3}}"
    grouped = rf"[1-9][0-9]{{0,2}}(?:{s}[0-9]{{3}})+|{in_lakhs}"
    every_form = rf"[-+]?(?:(?:[0-9]+|{grouped})(?:{m}[0-9]*)?|{m}[0-9]+)(?:[eE][-+]?[0-9]{{1,3}})?%?"
    return rf"-?[0-9]++{m}[0-9]++|{every_form}"  # the usual form first, which settles most cells at once


# Columns are searched whole, with a line end before each cell, which is many times faster than cell by cell.
_MISFIT = {
    name: re.compile(rf"\n(?!(?:{_grammar(*marks)})?(?:\n|\Z))")
    for name, marks in MARKS.items()
}
_EITHER = re.compile(r"\n[-+]?[1-9][0-9]{0,2}([.,])[0-9]{3}(?![0-9])")
_PERCENT = re.compile(r"\n.*%")
_CURRENCY = re.compile(
    rf"(?:US|A|C|HK|R|S)?\$|[€£¥₹₩₽₺]|{'|'.join(CURRENCIES.split())}"
)
_SPACED = re.compile(r"[-+]?[1-9][0-9]{0,2}(?:[ '][0-9]{3})+(?![0-9])")
_LOOKALIKES = str.maketrans(
    dict.fromkeys("−–—‐‑－", "-")
    | dict.fromkeys("\xa0\u202f\u2009\n\r\t", " ")
    | {"’": "'"}
)


def _bare(cell: str) -> str:
    """The cell without currency, spaces and brackets, and with its sign in front."""
    text = cell.translate(_LOOKALIKES).strip().removeprefix("'")
    if text.lower() in MISSING:
        return ""
    text = _CURRENCY.sub("", text, count=1).strip() or "?"
    if text[0] == "(" and text[-1] == ")":
        text = "-" + text[1:-1]
    elif text[-1] == "-":
        text = "-" + text[:-1]
    text = re.sub(r"^([-+]) +| +(?=%$)", r"\1", text.strip())
    if spaced := _SPACED.match(text):
        text = re.sub("[ ']", "", spaced[0]) + text[spaced.end() :]
    return text


def _lines(cells: Sequence[object]) -> str:
    """A workbook's own numbers need no reading, and stand here as empty lines."""
    texts = [
        c if type(c) is str else "" if c is None or type(c) in (int, float) else f"?{c}"
        for c in cells
    ]
    joined = "\n".join(texts)
    trailing_minus = "-\n" in joined or joined.endswith("-")
    if (
        trailing_minus
        or joined.count("\n") >= len(texts)
        or not re.fullmatch(r"[-+0-9.,eE\n]*", joined)
    ):
        joined = "\n".join(map(_bare, texts))
    return "\n" + joined


def _places(pattern: re.Pattern[str], lines: str) -> Iterator[int]:
    line = offset = 0
    for match in pattern.finditer(lines):
        line, offset = line + lines.count("\n", offset, match.start()), match.start()
        yield line


def _decimal_mark(
    columns: Sequence[str], pits: Sequence[str], point_is_usual: bool
) -> str | None:
    """The mark under which fewest cells are wrong. None if both read every cell, and some differently."""
    fitting = [
        name for name, misfit in _MISFIT.items() if not any(map(misfit.search, columns))
    ]
    if not fitting:
        return min(
            MARKS,
            key=lambda name: sum(
                len(_MISFIT[name].findall(lines)) for lines in columns
            ),
        )
    if len(fitting) == 1:
        return fitting[0]
    for pit in filter(None, map(_EITHER.search, pits)):  # a PIT has no thousands
        return "point" if pit[1] == "." else "comma"
    seen = {mark for lines in columns for mark in _EITHER.findall(lines)}
    return "point" if not seen or (point_is_usual and seen == {"."}) else None


def read_numbers(
    columns: Sequence[Column], decimal: str | None, point_is_usual: bool, faults: Faults
) -> tuple[dict[Column, Floats], str | None]:
    """Each column's values, with NaN where one is missing or at fault, and the decimal mark used."""
    texts = {column: _lines(column.cells) for column in columns}
    pits = [lines for column, lines in texts.items() if column.field == "pit"]
    mark = decimal or _decimal_mark(list(texts.values()), pits, point_is_usual)
    if mark is None:
        column, place = next(
            (column, place)
            for column, lines in texts.items()
            for place in _places(_EITHER, lines)
        )
        message = "This number is ambiguous: nothing in the file tells a decimal mark from a thousands separator."
        step = Step(option="decimal", values=list(MARKS))
        _fault(faults, column, place, message, f"Say which with {step}.", step)
        return {}, None
    return {
        column: _checked(column, texts.pop(column), mark, faults) for column in columns
    }, mark


def _fault(
    faults: Faults,
    column: Column,
    place: int,
    message: str,
    remedy: str,
    step: Step | None = None,
) -> None:
    faults.names = {column.field or "": column.name}
    faults.add(
        column.rows[place], column.field, column.cells[place], message, remedy, step
    )


def _checked(column: Column, lines: str, mark: str, faults: Faults) -> Floats:
    values, wrong = _values(column.cells, lines, mark)
    remedy = f"Write a finite number with a decimal {mark}, or leave the cell empty if it is missing."
    for place in wrong:
        _fault(faults, column, place, "This is not a number.", remedy)
    if column.field != "pit" and "%" in lines:
        signed = np.isin(np.arange(len(values)), list(_places(_PERCENT, lines)))
        bare = ~signed & (np.abs(values) > 0)
        if bare.any() and (signed := signed & present(values)).any():
            message = (
                "Some values of this column have a percent sign, and some have none."
            )
            odd = int(min(signed, bare, key=np.sum).argmax())
            _fault(faults, column, odd, message, "Write them all in one way.")
    return values


def _values(cells: Sequence[object], lines: str, mark: str) -> tuple[Floats, list[int]]:
    """With the places of the cells that are no numbers."""
    plain = lines.replace(MARKS[mark][1], "").replace(",", ".").split("\n")[1:]
    wrong = list(_places(_MISFIT[mark], lines))
    for place in wrong:
        plain[place] = ""
    values = (
        map(float, plain)
        if all(plain) and "%" not in lines
        else map(_value, plain, cells)
    )
    return np.asarray(
        np.fromiter(values, float, len(plain)) + 0.0
    ), wrong  # the sum turns -0.0 into 0.0


def sample_numbers(cells: Sequence[object]) -> Floats | None:
    """A rough reading, to tell what a column is. None unless its cells are mostly numbers or empty."""
    if not cells:
        return np.zeros(0)
    lines = _lines(cells)
    values, wrong = _values(cells, lines, _decimal_mark([lines], [], True) or "point")
    values[np.isinf(values)] = np.nan
    return values if 4 * len(wrong) <= present(values).sum() else None


def is_number(cell: object) -> bool:
    if isinstance(cell, str):
        text = _bare(cell[:80]) if len(cell) < 80 else ""
        return bool(text) and not all(
            misfit.search("\n" + text) for misfit in _MISFIT.values()
        )
    return type(cell) in (int, float)


def has_percent_signs(cells: Sequence[object]) -> bool:
    return any(isinstance(cell, str) and "%" in cell for cell in cells)


def _value(text: str, cell: object) -> float:
    if text:
        return float(Decimal(text[:-1]) / 100) if text[-1] == "%" else float(text)
    return (
        as_float(cell)
        if isinstance(cell, int | float) and not isinstance(cell, bool)
        else math.nan
    )

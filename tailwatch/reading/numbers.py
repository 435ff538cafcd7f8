"""Numbers as each country writes them. One decimal mark holds for the whole file."""

import math
import re
from collections.abc import Iterator, Mapping, Sequence
from decimal import Decimal

import numpy as np

from backtests.series import Floats
from tailwatch.reading.headers import CURRENCIES
from tailwatch.reading.records import Faults, as_float

MISSING = {"", "na", "n/a", "n.a.", "#n/a", "#na", "#n/a n/a", "<na>", "#nv", "#n/d", "null", "none"}
MARKS = {"point": (".", ","), "comma": (",", ".")}  # the decimal mark, and the separator of thousands


def _grammar(mark: str, separator: str) -> str:
    m, s = re.escape(mark), re.escape(separator)
    in_lakhs = rf"[1-9][0-9]?(?:{s}[0-9]{{2}})+{s}[0-9]{{3}}"
    grouped = rf"[1-9][0-9]{{0,2}}(?:{s}[0-9]{{3}})+|{in_lakhs}"
    every_form = rf"[-+]?(?:(?:[0-9]+|{grouped})(?:{m}[0-9]*)?|{m}[0-9]+)(?:[eE][-+]?[0-9]{{1,3}})?%?"
    return rf"-?[0-9]++{m}[0-9]++|{every_form}"  # the usual form first, which settles most cells at once


# Columns are searched whole, with a line end before each cell, which is many times faster than cell by cell.
_MISFIT = {name: re.compile(rf"\n(?!(?:{_grammar(*marks)})?(?:\n|\Z))") for name, marks in MARKS.items()}
_EITHER = re.compile(r"\n[-+]?[1-9][0-9]{0,2}([.,])[0-9]{3}(?![0-9])")
_PERCENT = re.compile(r"\n.*%")
_CURRENCY = re.compile(rf"(?:US|A|C|HK|R|S)?\$|[€£¥₹₩₽₺]|{'|'.join(CURRENCIES.split())}")
_SPACED = re.compile(r"[-+]?[1-9][0-9]{0,2}(?:[ '][0-9]{3})+(?![0-9])")
_LOOKALIKES = str.maketrans(
    dict.fromkeys("−–—‐‑－", "-") | dict.fromkeys("\xa0\u202f\u2009\n\r\t", " ") | {"’": "'"}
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
    texts = [c if type(c) is str else "" if c is None or type(c) in (int, float) else f"?{c}" for c in cells]
    joined = "\n".join(texts)
    trailing_minus = "-\n" in joined or joined.endswith("-")
    if trailing_minus or joined.count("\n") >= len(texts) or not re.fullmatch(r"[-+0-9.,eE\n]*", joined):
        joined = "\n".join(map(_bare, texts))
    return "\n" + joined


def _places(pattern: re.Pattern[str], lines: str) -> Iterator[int]:
    line = offset = 0
    for match in pattern.finditer(lines):
        line, offset = line + lines.count("\n", offset, match.start()), match.start()
        yield line


def _decimal_mark(columns: Mapping[str, str], comma_delimited: bool) -> str | None:
    """The mark under which fewest cells are wrong. None if both read every cell, and some differently."""
    fitting = [name for name, misfit in _MISFIT.items() if not any(map(misfit.search, columns.values()))]
    if not fitting:
        return min(
            MARKS, key=lambda name: sum(len(_MISFIT[name].findall(lines)) for lines in columns.values())
        )
    if len(fitting) == 1:
        return fitting[0]
    if pit := _EITHER.search(columns.get("pit", "")):  # a PIT has no thousands
        return "point" if pit[1] == "." else "comma"
    seen = {mark for lines in columns.values() for mark in _EITHER.findall(lines)}
    return "point" if not seen or (comma_delimited and seen == {"."}) else None


def read_numbers(
    columns: Mapping[str, Sequence[object]],
    rows: Sequence[int],
    decimal: str | None,
    comma_delimited: bool,
    faults: Faults,
) -> tuple[dict[str, Floats], str | None]:
    """Each column's values, with NaN where one is missing or at fault, and the decimal mark used."""
    texts = {name: _lines(cells) for name, cells in columns.items()}
    mark = decimal or _decimal_mark(texts, comma_delimited)
    if mark is None:
        name, place = next(
            (name, place) for name, lines in texts.items() for place in _places(_EITHER, lines)
        )
        message = (
            "This number is ambiguous: nothing in the file tells a decimal mark from a thousands separator."
        )
        faults.add(
            rows[place], name, columns[name][place], message, "Say which with decimal=point or decimal=comma."
        )
        return {}, None
    return {name: _values(name, columns[name], texts[name], rows, mark, faults) for name in columns}, mark


def _values(
    name: str, cells: Sequence[object], lines: str, rows: Sequence[int], mark: str, faults: Faults
) -> Floats:
    plain = lines.replace(MARKS[mark][1], "").replace(",", ".").split("\n")[1:]
    wrong = set(_places(_MISFIT[mark], lines))
    if name != "pit" and "%" in lines:
        wrong.update(_places(_PERCENT, lines))
    for place in sorted(wrong):
        plain[place] = ""
        remedy = f"Write a finite number with a decimal {mark}, or leave the cell empty if it is missing."
        faults.add(rows[place], name, cells[place], "This is not a number.", remedy)
    values = map(float, plain) if all(plain) and "%" not in lines else map(_value, plain, cells)
    return np.asarray(np.fromiter(values, float, len(plain)) + 0.0)  # the sum turns -0.0 into 0.0


def _value(text: str, cell: object) -> float:
    if text:
        return float(Decimal(text[:-1]) / 100) if text[-1] == "%" else float(text)
    return as_float(cell) if isinstance(cell, int | float) and not isinstance(cell, bool) else math.nan

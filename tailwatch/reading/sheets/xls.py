"""Finds the markup of an xls workbook's sheets, among its records.

The records are those of Microsoft's [MS-XLS]. Each has a type, a length and its data.
"""

import io
import struct
from collections.abc import Iterator, Sequence
from enum import IntEnum

from tailwatch.reading.sheets.markup import EPOCH_1904, Markup, Stored, percent_styles

_ERRORS = {
    0x00: "#NULL!",
    0x07: "#DIV/0!",
    0x0F: "#VALUE!",
    0x17: "#REF!",
    0x1D: "#NAME?",
    0x24: "#NUM!",
    0x2A: "#N/A",
}
_EXCEL_97 = 0x0600
# A formula's result has eight bytes. If they end so, the first says what they hold.
_NO_NUMBER = b"\xff\xff"
_ERROR_RESULT = 2
_EMPTY_RESULT = 3


class _Record(IntEnum):
    """The types of the records that are read."""

    FORMULA = 0x0006
    END = 0x000A
    DATE_1904 = 0x0022
    SHEET = 0x0085
    SHORT_NUMBERS = 0x00BD
    STYLE = 0x00E0
    CALCULATED_BY = 0x01C1
    NUMBER = 0x0203
    BOOLEAN_OR_ERROR = 0x0205
    SHORT_NUMBER = 0x027E
    FORMAT = 0x041E
    BEGINNING = 0x0809


def xls_markup(content: bytes, places: Sequence[int]) -> list[Markup]:
    """Return the markup of the sheets at these places, but for their merged cells."""
    import olefile

    with olefile.OleFileIO(io.BytesIO(content)) as container:
        name = next(filter(container.exists, ("Workbook", "Book")))
        stream = container.openstream(name).read()
    book: dict[int, list[bytes]] = {kind: [] for kind in _Record}
    for kind, data in _records(stream, 0):
        book.setdefault(kind, []).append(data)
    styles = _percent_styles(book)

    markups = []
    for place in places:
        markup = Markup(asks_to_be_calculated=not book[_Record.CALCULATED_BY])
        if any(map(_short, book[_Record.DATE_1904])):
            markup.epoch = EPOCH_1904
        (start,) = struct.unpack_from("<I", book[_Record.SHEET][place])
        for kind, data in _records(stream, start):
            _read_record(kind, data, styles, markup)
        markups.append(markup)
    return markups


def _records(stream: bytes, offset: int) -> Iterator[tuple[int, bytes]]:
    """Yield the type and data of each record, up to the first that ends a part."""
    while offset + 4 <= len(stream):
        kind, length = struct.unpack_from("<HH", stream, offset)
        if kind == _Record.END:
            return
        offset += 4
        yield kind, stream[offset : offset + length]
        offset += length


def _short(data: bytes, offset: int = 0) -> int:
    """Return the number in two bytes."""
    return int.from_bytes(data[offset : offset + 2], "little")


def _percent_styles(book: dict[int, list[bytes]]) -> set[int]:
    """Return the styles that show a percentage, given the book's records by type."""
    formats = {}
    for data in book[_Record.FORMAT]:
        if _short(book[_Record.BEGINNING][0]) < _EXCEL_97:
            code = data[3:].decode("latin-1")
        elif data[4:5] == b"\x01":
            code = data[5:].decode("utf-16-le", errors="replace")
        else:
            code = data[5:].decode("latin-1")
        formats[_short(data)] = code
    return percent_styles([_short(data, 2) for data in book[_Record.STYLE]], formats)


def _read_record(kind: int, data: bytes, styles: set[int], markup: Markup) -> None:
    """Add a record to the markup. A cell begins with its row, column and style."""
    row = _short(data)
    column = _short(data, 2)
    if kind == _Record.SHORT_NUMBERS:
        for place, offset in enumerate(range(4, len(data) - 2, 6)):
            if _short(data, offset) in styles:
                markup.add_percent(row, column + place)
    is_number = kind in (_Record.NUMBER, _Record.SHORT_NUMBER, _Record.FORMULA)
    if is_number and _short(data, 4) in styles:
        markup.add_percent(row, column)
    if kind == _Record.BOOLEAN_OR_ERROR and data[7]:
        markup.errors[row, column] = _ERRORS.get(data[6], "#ERROR!")
    if kind == _Record.FORMULA:
        _read_result(data[6:14], row, column, markup)


def _read_result(result: bytes, row: int, column: int, markup: Markup) -> None:
    """Add a formula to the markup. Libraries store 0 or empty text as its result."""
    stored = Stored.RESULT
    if not any(result):
        stored = Stored.PLACEHOLDER
    elif result.endswith(_NO_NUMBER):
        if result[0] == _EMPTY_RESULT:
            stored = Stored.PLACEHOLDER
        elif result[0] == _ERROR_RESULT:
            markup.errors[row, column] = _ERRORS.get(result[2], "#ERROR!")
    markup.add_formula(row, column, stored)

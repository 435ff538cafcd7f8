"""Reads the sheets of an xlsx workbook as grids.

openpyxl streams a sheet row by row. A reader that builds the whole grid would let two
far-apart cells in a tiny file claim gigabytes, and would show #REF! as an empty cell.
Streaming tells nothing of merged cells or formulas, so those are sought in the XML.
"""

import re
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import cache, partial
from itertools import islice
from typing import Any

import openpyxl
from openpyxl.utils import column_index_from_string

from tailwatch.problems import Invalid, Problem, shown
from tailwatch.reading.containers import bounded_workbook
from tailwatch.reading.grid import MOST_COLUMNS, TOP_ROWS, Grid, Row
from tailwatch.reading.limits import Limits
from tailwatch.schemas.layouts import EVERY_SHEET
from tailwatch.schemas.submissions import HowRead, Options

MOST_SHEET_ROWS = 2**20
# How far beyond the first rows' last cell a later row is searched for notes.
SPARE_COLUMNS = 32

# A cell with a formula: `<c r="B2"><f>A2*2</f><v>7`. Any tag may have a prefix: `<x:c`.
_FORMULA = re.compile(
    rb"<(?:\w+:)?c\b([^<>]{0,200})>"  # the cell, with its attributes
    rb"<(?:\w+:)?f\b[^<>]{0,400}(?:/>|>[^<]{0,16384}</[\w:]+>)"  # the formula
    rb"(?:<(?:\w+:)?v>([^<]*))?"  # the stored result, if there is one
)
# The start of any formula, which is far quicker to search for: `<f>`, `<x:f t=`.
_FORMULA_TAG = re.compile(rb"[<:]f[ >/]")
# A cell's column and row, among its attributes: `r="B2"`.
_CELL_REFERENCE = re.compile(rb'\br="([A-Z]{1,3})(\d{1,7})"')
# Cells merged down one column: `mergeCell ref="A2:A9"`, but not `ref="A2:B2"`.
_MERGED_DOWN = re.compile(rb'mergeCell ref="([A-Z]{1,3})(\d{1,7}):\1(\d{1,7})"')
# Text that a number format only prints: the `"%"` of `0.0"%"`, or the `\%` of `0.0\%`.
_FORMAT_LITERAL = re.compile(r'"[^"]*"|\\.')

# For each row in which merges begin: the position and the last row of each merge.
Merges = dict[int, list[tuple[int, int]]]

# openpyxl warns about styles and extensions, which are not read.
warnings.filterwarnings("ignore", module="openpyxl")


def workbook_grids(
    content: bytes, how: HowRead, options: Options, limits: Limits
) -> Iterator[Grid]:
    """Yield a grid for the sheet that the sender names, or for each visible one."""
    with _refusing_damage():
        file = bounded_workbook(content, limits.max_submission_bytes)
        book = openpyxl.load_workbook(file, read_only=True, data_only=True)
    if options.sheet and options.sheet != EVERY_SHEET:
        sheets = [sheet for sheet in book.worksheets if sheet.title == options.sheet]
    else:
        sheets = [sheet for sheet in book.worksheets if sheet.sheet_state == "visible"]
    if not sheets:
        titles = shown(", ".join(book.sheetnames), 300)
        raise Invalid(f"The workbook has no such sheet. It has {titles}.")
    for sheet in sheets:
        merges = _merged_down(sheet)
        top = list(islice(_rows_from(sheet, merges, MOST_COLUMNS, skip=0), TOP_ROWS))
        widest = max(map(len, top), default=0)
        width = min(widest + SPARE_COLUMNS, MOST_COLUMNS)
        yield Grid(
            top,
            rows_from=partial(_rows_from, sheet, merges, width),
            how=how.model_copy(update={"sheet": shown(sheet.title)}, deep=True),
            epoch=book.epoch.date(),
            shown_as_percent=cache(partial(_percent_columns, sheet, width)),
            uncalculated=partial(_uncalculated, sheet, width),
        )


@contextmanager
def _refusing_damage() -> Iterator[None]:
    """Turn any error inside the block into the refusal of a damaged workbook."""
    try:
        yield
    except Problem:
        raise
    except Exception:  # openpyxl has no error of its own for malformed parts
        raise Invalid(
            "The workbook cannot be read. Save it again as xlsx, or as CSV."
        ) from None


def _position(letters: bytes) -> int:
    """Return the position of a column from its letters: 0 for b"A"."""
    return int(column_index_from_string(letters.decode())) - 1


def _merged_down(sheet: Any) -> Merges:
    """Return the sheet's cells that are merged down a single column."""
    merges: Merges = {}
    with _refusing_damage(), sheet._get_source() as source:
        for letters, first_row, last_row in _MERGED_DOWN.findall(source.read()):
            merge = (_position(letters), int(last_row))
            merges.setdefault(int(first_row), []).append(merge)
    return merges


def _rows_from(sheet: Any, merges: Merges, width: int, skip: int) -> Iterator[Row]:
    """Yield the rows that follow the first `skip`.

    A cell that is merged down a column holds for each of its rows, as when pandas
    writes an index.
    """
    # For each column with a merge under way: its value, and its last row.
    open_merges: dict[int, tuple[object, int]] = {}
    for number, row in enumerate(_stored_rows(sheet, width), start=1):
        if open_merges and row:
            row = list(row)
            for position, (value, last_row) in list(open_merges.items()):
                if last_row < number:
                    del open_merges[position]
                elif position < len(row):
                    row[position] = value
        for position, last_row in merges.get(number, ()):
            if position < len(row):
                open_merges[position] = (row[position], last_row)
        if number > skip:
            yield row


def _stored_rows(sheet: Any, width: int) -> Iterator[Row]:
    """Yield the rows as the file stores them, without the empty cells at their ends."""
    # Some writers declare a wrong size, which would cut rows off.
    sheet.reset_dimensions()
    # openpyxl fills a gap with one row over and over, so it need be searched only once.
    empty_row = None
    with _refusing_damage():
        for count, row in enumerate(sheet.iter_rows(max_col=width, values_only=True)):
            if count > MOST_SHEET_ROWS:
                raise Invalid("The sheet has rows past the end of any spreadsheet.")
            if row is empty_row:
                yield ()
                continue
            filled = len(row) - row.count(None)
            if not filled:
                empty_row = row
                yield ()
            elif None not in row[:filled]:
                # The usual row has no gap, and is cut without a loop over its cells.
                yield row[:filled]
            else:
                last = max(at for at, cell in enumerate(row) if cell is not None)
                yield row[: last + 1]


def _percent_columns(sheet: Any, width: int, skip: int) -> set[int]:
    """Return the columns that show a percentage in the ten rows after `skip`."""
    positions = set()
    with _refusing_damage():
        for row in sheet.iter_rows(min_row=skip + 1, max_row=skip + 10, max_col=width):
            for position, cell in enumerate(row):
                if cell.value is None:
                    continue
                if "%" in _FORMAT_LITERAL.sub("", cell.number_format):
                    positions.add(position)
    return positions


def _uncalculated(sheet: Any, width: int, skip: int) -> dict[int, int]:
    """Map each column whose formulas were never calculated to the first such row.

    Such a column has a formula with no result, or its formulas all have the 0 that
    XlsxWriter stores. Zeros count only if the workbook asks to be calculated, or if the
    sheet has many zeros and no other result at all.
    """
    with _refusing_damage(), sheet._get_source() as source:
        xml = source.read()
        asks_to_be_calculated = _asks_to_be_calculated(sheet.parent)
    if not _FORMULA_TAG.search(xml):
        return {}

    first_without_result: dict[int, int] = {}
    first_zero: dict[int, int] = {}
    calculated: set[int] = set()
    for formula in _FORMULA.finditer(xml):
        attributes, result = formula.groups()
        row, positions = _locate(attributes, width, skip)
        if row <= skip:
            continue
        for position in positions:
            if result == b"0":
                first_zero.setdefault(position, row)
            elif result or b't="str"' in attributes:  # a result can be empty text
                calculated.add(position)
            else:
                first_without_result.setdefault(position, row)

    uncalculated = {}
    if asks_to_be_calculated or (not calculated and xml.count(b">0</") > 20):
        for position, row in first_zero.items():
            if position not in calculated:
                uncalculated[position] = row
    return uncalculated | first_without_result


def _locate(attributes: bytes, width: int, skip: int) -> tuple[int, Sequence[int]]:
    """Return a cell's row, and the columns in which it may be.

    A cell need not say where it is. It then counts against every column, in the first
    row after `skip`.
    """
    reference = _CELL_REFERENCE.search(attributes)
    if reference is None:
        return skip + 1, range(width)
    letters, row = reference.groups()
    return int(row), [_position(letters)]


def _asks_to_be_calculated(book: Any) -> bool:
    """Return whether the workbook asks to be calculated when it is opened.

    One that a spreadsheet program has calculated and saved does not.
    """
    archive = book._archive
    names = [name for name in archive.namelist() if name.endswith("workbook.xml")]
    return b'fullCalcOnLoad="1"' in b"".join(map(archive.read, names))

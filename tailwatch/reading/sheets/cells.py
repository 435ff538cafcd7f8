"""Reads a workbook's sheets as rows of cells, each sheet with its markup.

`read_sheets` runs in a child process (see `isolation`). calamine holds a sheet as one
rectangle, so two far-apart cells in a tiny file claim gigabytes. Only the child imports
it.
"""

import io
from collections.abc import Sequence
from enum import StrEnum
from itertools import chain
from typing import TYPE_CHECKING, NamedTuple

from tailwatch.reading.isolation import (
    BATCH_ROWS,
    Budget,
    Failure,
    PackedRows,
    Unreadable,
)
from tailwatch.reading.sheets import ods, xls, xlsx
from tailwatch.reading.sheets.markup import Markup, Merge

if TYPE_CHECKING:
    from python_calamine import CalamineSheet, CalamineWorkbook

MOST_SHEET_ROWS = 2**20
# Above this, not every whole number is a float.
_LARGEST_EXACT = 2**53

_Rows = list[list[object]]


class WorkbookFormat(StrEnum):
    """The kinds of workbook that are read."""

    XLSX = "xlsx"
    XLS = "xls"
    ODS = "ods"


class Sheet(NamedTuple):
    """One sheet's rows, without the empty cells at their ends."""

    title: str
    rows: PackedRows
    markup: Markup


class Workbook(NamedTuple):
    """The sheets that were asked for, and the titles of all that there are."""

    sheets: list[Sheet]
    titles: list[str]


def read_sheets(
    budget: Budget,
    content: bytes,
    kind: WorkbookFormat,
    title: str | None,
    most_columns: int,
) -> Workbook:
    """Return the sheet of this title, or each visible one if no title is given."""
    import python_calamine as calamine

    try:
        book = calamine.load_workbook(io.BytesIO(content))
        titles = _chosen_titles(book, title)
        markups = _markups(content, kind, titles, book.sheet_names)
        sheets = [
            _read_sheet(book.get_sheet_by_name(name), markup, most_columns, budget)
            for name, markup in zip(titles, markups, strict=True)
        ]
    except calamine.CalamineError as error:
        if _is_too_large(error, content, kind, budget):
            raise Unreadable(Failure.TOO_LARGE) from None
        raise
    return Workbook(sheets, book.sheet_names)


def _is_too_large(
    error: Exception, content: bytes, kind: WorkbookFormat, budget: Budget
) -> bool:
    """Return whether calamine gave up on a file because of its own bound on cells.

    It has no class of error for that, and of an ods file says only that it is unknown.
    """
    if kind is WorkbookFormat.ODS:
        return ods.claimed_cells(content) > budget.bytes_left
    return "limit exceeded" in str(error).lower()


def _chosen_titles(book: "CalamineWorkbook", title: str | None) -> list[str]:
    """Return the titles of the sheets to read. A chart is never one of them."""
    from python_calamine import SheetTypeEnum, SheetVisibleEnum

    sheets = [
        sheet for sheet in book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet
    ]
    if title:
        return [sheet.name for sheet in sheets if sheet.name == title]
    return [sheet.name for sheet in sheets if sheet.visible == SheetVisibleEnum.Visible]


def _markups(
    content: bytes, kind: WorkbookFormat, titles: list[str], all_titles: list[str]
) -> list[Markup]:
    """Return the markup of each of the sheets in `titles`."""
    match kind:
        case WorkbookFormat.XLSX:
            return xlsx.xlsx_markup(content, titles)
        case WorkbookFormat.XLS:
            return xls.xls_markup(content, list(map(all_titles.index, titles)))
        case WorkbookFormat.ODS:
            return ods.ods_markup(content, titles)


def _read_sheet(
    sheet: "CalamineSheet", markup: Markup, most_columns: int, budget: Budget
) -> Sheet:
    """Return a sheet with its errors as text, and complete its markup."""
    rows = _values(sheet, most_columns)
    for (row, column), error in markup.errors.items():
        if column < most_columns:
            _put(rows, row, column, error)
    markup.errors = {}
    markup.zeros = sum(row.count(0) for row in rows)

    for first, last in sheet.merged_cell_ranges or ():
        markup.merges.append(Merge(*first, *last))
    markup.merges = [merge for merge in markup.merges if _has_value(rows, merge)]
    for merge in markup.merges:
        if merge.left == merge.right:
            _fill_down(rows, merge)

    packed = PackedRows()
    for start in range(0, len(rows), BATCH_ROWS):
        batch = rows[start : start + BATCH_ROWS]
        budget.spend(list(chain.from_iterable(batch)))
        packed.add(batch)
    return Sheet(sheet.name, packed, markup)


def _values(sheet: "CalamineSheet", most_columns: int) -> _Rows:
    """Return the sheet's rows from its first row and column on, empty or not."""
    if sheet.start is None or sheet.end is None:
        return []
    if sheet.end[0] >= MOST_SHEET_ROWS:
        raise Unreadable(Failure.TOO_LARGE)
    # calamine leaves out the empty columns on the left, but not the rows at the top.
    margin = [""] * sheet.start[1]
    return [_cells((margin + row)[:most_columns]) for row in sheet.iter_rows()]


def _cells(values: Sequence[object]) -> list[object]:
    """Return a row without its empty end. 20241231.0 becomes a whole number again."""
    if values.count("") == len(values):
        return []
    cells: list[object] = []
    for value in values:
        if value == "":
            cells.append(None)
        elif type(value) is float and value % 1 == 0 and abs(value) < _LARGEST_EXACT:
            cells.append(int(value))
        else:
            cells.append(value)
    while cells[-1] is None:
        cells.pop()
    return cells


def _put(rows: _Rows, row: int, column: int, cell: object) -> None:
    """Set one cell, and add the empty rows and cells that come before it."""
    if row >= MOST_SHEET_ROWS:
        raise Unreadable(Failure.TOO_LARGE)
    while len(rows) <= row:
        rows.append([])
    rows[row] += [None] * (column + 1 - len(rows[row]))
    rows[row][column] = cell


def _has_value(rows: _Rows, merge: Merge) -> bool:
    """Return whether a merged cell holds anything."""
    if merge.top >= len(rows) or merge.left >= len(rows[merge.top]):
        return False
    return rows[merge.top][merge.left] is not None


def _fill_down(rows: _Rows, merge: Merge) -> None:
    """Let a merged cell hold for each of its rows, as when pandas writes an index.

    That is right for a date or a name. `rows.Body` refuses a figure that is merged.
    """
    cell = rows[merge.top][merge.left]
    for row in range(merge.top + 1, min(merge.bottom + 1, len(rows))):
        if rows[row]:
            _put(rows, row, merge.left, cell)

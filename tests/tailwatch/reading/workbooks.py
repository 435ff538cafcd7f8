"""Writes one sheet in each kind of workbook."""

import io
import zipfile
from datetime import date
from typing import NamedTuple
from xml.sax.saxutils import escape

import openpyxl
import xlwt
from openpyxl.utils.datetime import CALENDAR_MAC_1904

from benchmarks.bombs import ods_file
from tests.tailwatch.reading.dialects import saved

_STRICT_NAMESPACES = {
    b"schemas.openxmlformats.org/spreadsheetml/2006/main": (
        b"purl.oclc.org/ooxml/spreadsheetml/main"
    ),
    b"schemas.openxmlformats.org/officeDocument/2006/relationships": (
        b"purl.oclc.org/ooxml/officeDocument/relationships"
    ),
}


class Percent(NamedTuple):
    """A number that is shown as a percentage."""

    value: float


def is_formula(cell):
    return isinstance(cell, str) and cell.startswith("=")


def is_error(cell):
    return isinstance(cell, str) and cell.startswith("#")


def as_xlsx(rows, merge=None, from_1904=False, iso_dates=False):
    """Return an xlsx file. `merge` is (top, left, bottom, right), counted from 0."""
    book = openpyxl.Workbook(iso_dates=iso_dates)
    if from_1904:
        book.epoch = CALENDAR_MAC_1904
    for number, row in enumerate(rows, start=1):
        for column, cell in enumerate(row, start=1):
            if isinstance(cell, Percent):
                book.active.cell(number, column, cell.value).number_format = "0.0%"
            else:
                book.active.cell(number, column, cell)
    if merge:
        book.active.merge_cells(None, *(place + 1 for place in merge))
    return saved(book)


def as_strict(rows, **options):
    """Return strict OOXML, which has namespaces of its own and ISO dates."""

    def in_strict_namespaces(part):
        for usual, strict in _STRICT_NAMESPACES.items():
            part = part.replace(usual, strict)
        return part

    return edited(as_xlsx(rows, iso_dates=True, **options), in_strict_namespaces)


def edited(workbook, edit):
    """Return a zipped workbook with `edit` applied to each of its parts."""
    file = io.BytesIO()
    with (
        zipfile.ZipFile(io.BytesIO(workbook)) as source,
        zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as target,
    ):
        for name in source.namelist():
            target.writestr(name, edit(source.read(name)))
    return file.getvalue()


def as_xls(rows, merge=None, from_1904=False):
    book = xlwt.Workbook()
    book.dates_1904 = from_1904
    sheet = book.add_sheet("Sheet", cell_overwrite_ok=True)
    as_date = xlwt.easyxf(num_format_str="yyyy-mm-dd")
    as_percent = xlwt.easyxf(num_format_str="0.0%")
    for number, row in enumerate(rows):
        for column, cell in enumerate(row):
            if isinstance(cell, Percent):
                sheet.write(number, column, cell.value, as_percent)
            elif isinstance(cell, date):
                sheet.write(number, column, cell, as_date)
            elif is_formula(cell):
                sheet.write(number, column, xlwt.Formula(cell[1:]))
            elif is_error(cell):
                sheet.row(number).set_cell_error(column, cell.replace("N/A", "N/A!"))
            elif cell is not None:
                sheet.write(number, column, cell)
    if merge:
        top, left, bottom, right = merge
        sheet.merge(top, bottom, left, right)
    file = io.BytesIO()
    book.save(file)
    return file.getvalue()


def as_ods(rows, merge=None, from_1904=False):
    lines = []
    for number, row in enumerate(rows):
        cells = []
        for column, cell in enumerate(row or [None]):
            attributes, shown = _ods_cell(cell)
            if merge and (number, column) == merge[:2]:
                attributes += f' table:number-rows-spanned="{merge[2] - number + 1}"'
                attributes += f' table:number-columns-spanned="{merge[3] - column + 1}"'
            text = shown and f"<text:p>{escape(shown)}</text:p>"
            cells.append(f"<table:table-cell {attributes}>{text}</table:table-cell>")
        lines.append(f"<table:table-row>{''.join(cells)}</table:table-row>")
    settings = ""
    if from_1904:
        settings = (
            "<table:calculation-settings>"
            '<table:null-date table:date-value="1904-01-01"/>'
            "</table:calculation-settings>"
        )
    return ods_file("".join(lines), settings)


def _ods_cell(cell):
    """Return a cell's attributes, and the text that it shows."""
    if cell is None:
        return "", ""
    if isinstance(cell, Percent):
        return f'office:value-type="percentage" office:value="{cell.value}"', ""
    if isinstance(cell, date):
        return f'office:value-type="date" office:date-value="{cell}"', ""
    if is_formula(cell):
        return f'table:formula="of:{cell}"', ""
    if is_error(cell):
        return 'table:formula="of:=X" office:value-type="float" office:value="0"', cell
    if isinstance(cell, str):
        return 'office:value-type="string"', cell
    return f'office:value-type="float" office:value="{cell}"', str(cell)


WRITERS = {"xlsx": as_xlsx, "strict": as_strict, "xls": as_xls, "ods": as_ods}

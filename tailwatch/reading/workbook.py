"""xlsx workbooks.

openpyxl streams a sheet row by row. A reader that builds the whole grid would let two far-apart cells in a
tiny file claim gigabytes, and would show #REF! as an empty cell.
"""

import io
import re
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from itertools import islice
from typing import Any

import openpyxl

from tailwatch.problems import Invalid, Problem, shown
from tailwatch.reading.containers import bounded_workbook
from tailwatch.reading.headers import MOST_COLUMNS, SEARCHED_ROWS, find_header
from tailwatch.reading.table import NO_HEADER, Table
from tailwatch.schemas.submissions import HowRead

MOST_SHEET_ROWS = 2**20
# A formula with no result beside it. One whose result is empty text has the type "str".
_UNCALCULATED = re.compile(rb'(?<!t="str")><f[^<]{0,8192}</f>(?:<v ?/>|<v></v>)?</c>')

warnings.filterwarnings("ignore", module="openpyxl")  # about styles and extensions, which are not read


@contextmanager
def _damage_named() -> Iterator[None]:
    try:
        yield
    except Problem:
        raise
    except Exception:  # openpyxl has no error of its own for malformed parts
        raise Invalid("The workbook cannot be read. Save it again as xlsx, or as CSV.") from None


def _rows(sheet: Any, first: int = 1) -> Iterator[Sequence[object]]:
    """Each padded to MOST_COLUMNS cells, or () if it is empty."""
    sheet.reset_dimensions()  # some writers declare a wrong size, which would cut rows off
    empty = None  # openpyxl fills a gap with one row over and over, which need not be searched each time
    with _damage_named():
        for count, row in enumerate(sheet.iter_rows(min_row=first, max_col=MOST_COLUMNS, values_only=True)):
            if count > MOST_SHEET_ROWS:
                raise Invalid("The sheet has rows past the end of any spreadsheet.")
            if row is empty or row.count(None) == len(row):
                empty, row = row, ()
            yield row


def _with_formulas(
    values: Iterator[Sequence[object]], formulas: Iterator[Sequence[object]]
) -> Iterator[Sequence[object]]:
    """A formula without a stored result comes through as its text, so that it cannot pass for a gap."""
    for row, written in zip(values, formulas, strict=True):
        yield (
            [text if cell is None else cell for cell, text in zip(row, written, strict=True)]
            if row
            else written
        )


def _percent_columns(sheet: Any, first: int) -> set[int]:
    with _damage_named():
        rows = sheet.iter_rows(min_row=first, max_row=first + 9, max_col=MOST_COLUMNS)
        return {
            place
            for row in rows
            for place, cell in enumerate(row)
            if cell.value is not None and "%" in re.sub(r'"[^"]*"|\\.', "", cell.number_format)
        }


def workbook_table(content: bytes, wanted: str | None, how: HowRead, limit: int) -> Table:
    plain = bounded_workbook(content, limit)
    with _damage_named():
        book = openpyxl.load_workbook(plain, read_only=True, data_only=True)
    sheets = [s for s in book.worksheets if (s.title == wanted if wanted else s.sheet_state == "visible")]
    if not sheets:
        raise Invalid(f"The workbook has no such sheet. It has {shown(', '.join(book.sheetnames), 300)}.")
    tops = [(sheet, list(islice(_rows(sheet), SEARCHED_ROWS))) for sheet in sheets]
    found = [(sheet, top, *find_header(top)) for sheet, top in tops]
    # A cover sheet may well name a date, but no other field.
    tables = [each for each in found if each[2] > 1] or [each for each in found if each[2]]
    if not tables:
        raise Invalid(NO_HEADER)
    if len(tables) > 1:
        titles = shown(", ".join(sheet.title for sheet, *_ in tables), 300)
        raise Invalid(f"Several sheets hold a table ({titles}). Say which with sheet=NAME.")
    sheet, top, _, position = tables[0]
    how.sheet = shown(sheet.title)
    first = position + 2
    body = _rows(sheet, first)
    if _UNCALCULATED.search(plain.getbuffer()):
        with _damage_named():
            written = openpyxl.load_workbook(io.BytesIO(plain.getvalue()), read_only=True)[sheet.title]
        body = _with_formulas(body, _rows(written, first))
    return Table(top[position], position + 1, body, how, book.epoch.date(), _percent_columns(sheet, first))

"""xlsx workbooks.

openpyxl streams a sheet row by row. A reader that builds the whole grid would let two far-apart cells in a
tiny file claim gigabytes, and would show #REF! as an empty cell.
"""

import re
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache, partial
from itertools import islice
from typing import Any

import openpyxl
from openpyxl.utils import column_index_from_string

from tailwatch.problems import Invalid, Problem, shown
from tailwatch.reading.containers import bounded_workbook
from tailwatch.reading.grid import MOST_COLUMNS, TOP_ROWS, Grid, Row
from tailwatch.schemas.submissions import HowRead

MOST_SHEET_ROWS = 2**20
SPARE_COLUMNS = (
    32  # how far beyond the first rows' last cell a later row is searched for notes
)
# A cell's attributes, and the result stored beside its formula.
_FORMULA = re.compile(
    rb"<(?:\w+:)?c\b([^<>]{0,200})><(?:\w+:)?f\b[^<>]{0,400}(?:/>|>[^<]{0,16384}</[\w:]+>)(?:<(?:\w+:)?v>([^<]*))?"
)
_PLACE = re.compile(rb'\br="([A-Z]{1,3})(\d{1,7})"')
_MERGED_DOWN = re.compile(rb'mergeCell ref="([A-Z]{1,3})(\d{1,7}):\1(\d{1,7})"')

Merges = dict[
    int, list[tuple[int, int]]
]  # the first row → each column and its last row

warnings.filterwarnings(
    "ignore", module="openpyxl"
)  # about styles and extensions, which are not read


@contextmanager
def _damage_named() -> Iterator[None]:
    try:
        yield
    except Problem:
        raise
    except Exception:  # openpyxl has no error of its own for malformed parts
        raise Invalid(
            "The workbook cannot be read. Save it again as xlsx, or as CSV."
        ) from None


def _stored_rows(sheet: Any, width: int) -> Iterator[Row]:
    """Each without the empty cells at its end."""
    sheet.reset_dimensions()  # some writers declare a wrong size, which would cut rows off
    empty = None  # openpyxl fills a gap with one row over and over, which need not be searched each time
    with _damage_named():
        for count, row in enumerate(sheet.iter_rows(max_col=width, values_only=True)):
            if count > MOST_SHEET_ROWS:
                raise Invalid("The sheet has rows past the end of any spreadsheet.")
            if row is empty or not (filled := len(row) - row.count(None)):
                empty = row
                yield ()
            elif None not in row[:filled]:
                yield row[:filled]
            else:
                yield row[
                    : max(place for place, cell in enumerate(row) if cell is not None)
                    + 1
                ]


def _merged_down(sheet: Any) -> Merges:
    with _damage_named(), sheet._get_source() as source:
        found: Merges = {}
        for letters, first, last in _MERGED_DOWN.findall(source.read()):
            found.setdefault(int(first), []).append(
                (column_index_from_string(letters.decode()) - 1, int(last))
            )
        return found


def _rows(sheet: Any, merges: Merges, width: int, skip: int) -> Iterator[Row]:
    """A cell that is merged down a column holds for each of its rows, as when pandas writes an index."""
    spans: dict[int, tuple[object, int]] = {}  # column → the value, and its last row
    for number, row in enumerate(_stored_rows(sheet, width), start=1):
        if spans and row:
            spans = {place: span for place, span in spans.items() if span[1] >= number}
            row = [
                spans[place][0] if place in spans else cell
                for place, cell in enumerate(row)
            ]
        spans |= {
            place: (row[place], last)
            for place, last in merges.get(number, ())
            if place < len(row)
        }
        if number > skip:
            yield row


def _percent_columns(sheet: Any, width: int, skip: int) -> set[int]:
    with _damage_named():
        rows = sheet.iter_rows(min_row=skip + 1, max_row=skip + 10, max_col=width)
        return {
            place
            for row in rows
            for place, cell in enumerate(row)
            if cell.value is not None
            and "%" in re.sub(r'"[^"]*"|\\.', "", cell.number_format)
        }


def _workbook_part(archive: zipfile.ZipFile) -> bytes:
    return b"".join(
        archive.read(name)
        for name in archive.namelist()
        if name.endswith("workbook.xml")
    )


def _uncalculated(sheet: Any, width: int, skip: int) -> dict[int, int]:
    """Columns with a formula that has no result, or whose formulas all have the 0 that XlsxWriter stores.

    A file that a spreadsheet has calculated and saved does not ask to be calculated when it is opened.
    """
    with _damage_named(), sheet._get_source() as source:
        xml, asks = (
            source.read(),
            b'fullCalcOnLoad="1"' in _workbook_part(sheet.parent._archive),
        )
    empty, zeros, alive = dict[int, int](), dict[int, int](), set[int]()
    for formula in _FORMULA.finditer(xml) if re.search(rb"[<:]f[ >/]", xml) else ():
        attributes, result = formula.groups()
        place = _PLACE.search(attributes)  # a cell need not say where it is
        row = int(place[2]) if place else skip + 1
        for column in (
            (
                [column_index_from_string(place[1].decode()) - 1]
                if place
                else range(width)
            )
            if row > skip
            else ()
        ):
            if result == b"0":
                zeros.setdefault(column, row)
            elif result or b't="str"' in attributes:  # a result can be empty text
                alive.add(column)
            else:
                empty.setdefault(column, row)
    suspect = asks or (not alive and xml.count(b">0</") > 20)
    return {
        column: row for column, row in zeros.items() if suspect and column not in alive
    } | empty


def workbook_grids(
    content: bytes, wanted: str | None, how: HowRead, limit: int
) -> Iterator[Grid]:
    """The sheet that is wanted, or else every visible one."""
    with _damage_named():
        book = openpyxl.load_workbook(
            bounded_workbook(content, limit), read_only=True, data_only=True
        )
    sheets = [
        s
        for s in book.worksheets
        if (s.title == wanted if wanted else s.sheet_state == "visible")
    ]
    if not sheets:
        raise Invalid(
            f"The workbook has no such sheet. It has {shown(', '.join(book.sheetnames), 300)}."
        )
    for sheet in sheets:
        merges = _merged_down(sheet)
        top = list(islice(_rows(sheet, merges, MOST_COLUMNS, 0), TOP_ROWS))
        width = min(max(map(len, top), default=0) + SPARE_COLUMNS, MOST_COLUMNS)
        yield Grid(
            top,
            partial(_rows, sheet, merges, width),
            how.model_copy(update={"sheet": shown(sheet.title)}, deep=True),
            book.epoch.date(),
            shown_as_percent=cache(partial(_percent_columns, sheet, width)),
            uncalculated=partial(_uncalculated, sheet, width),
        )

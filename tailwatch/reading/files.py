"""The reader's entry: tells a file's format, and finds the table in it.

The format is told from the bytes, since a file's name is so often wrong.
"""

import re
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import islice, zip_longest
from typing import NamedTuple

from tailwatch.problems import ColumnView, Invalid, Problem, shown
from tailwatch.reading.binary import parquet_grid, workbook_grids
from tailwatch.reading.columns import columns_of, grant_wishes
from tailwatch.reading.containers import (
    GZIP,
    PARQUET,
    refuse_other_formats,
    unpack,
    workbook_format,
)
from tailwatch.reading.dates import looks_like_date
from tailwatch.reading.delimited import decode, delimited_grids
from tailwatch.reading.faults import Faults
from tailwatch.reading.forecast_rows import place_forecasts
from tailwatch.reading.grid import MOST_COLUMNS, Grid, MergedCell, Row, blank, text_of
from tailwatch.reading.header import Header, find_header
from tailwatch.reading.json_rows import parse_json, read_observations
from tailwatch.reading.json_tables import json_rows, keys_beside_table
from tailwatch.reading.limits import Limits, too_many_rows, too_many_values
from tailwatch.reading.records import Reading
from tailwatch.reading.sheets.cells import WorkbookFormat
from tailwatch.reading.slashes import replace_slashes
from tailwatch.reading.table import NO_HEADER, Table
from tailwatch.remedies import CURL_HINT, Step
from tailwatch.schemas.findings import Finding
from tailwatch.schemas.layouts import EVERY_SHEET, Wish
from tailwatch.schemas.submissions import HowRead, Options

# How JSON begins: `{`, `[{`, `[[`, `[]` or `["`. A header such as `[Date]` does not.
_JSON_START = re.compile(r"\s*(\{|\[\s*[\[\]{\"])")


class _HeadedGrid(NamedTuple):
    """A grid in which a header was found."""

    grid: Grid
    header: Header


def read_file(
    content: bytes, options: Options, limits: Limits, faults: Faults
) -> Reading:
    """Read a file of any supported format into records.

    A fault that stops the reading is raised. Faults in single rows and cells are added
    to `faults`, and the caller must raise them.
    """
    reading = _read_any_format(content, options, limits, faults)
    replace_slashes(reading, faults)
    place_forecasts(reading, options, faults)
    return reading


def _read_any_format(
    content: bytes, options: Options, limits: Limits, faults: Faults
) -> Reading:
    """Tell a file's format, and read its records as they stand."""
    most_bytes = limits.max_submission_bytes
    how = HowRead(format="csv", gzip=content.startswith(GZIP))
    how.conventions = options.conventions
    how.zip_member, content = unpack(content, most_bytes)
    refuse_other_formats(content)
    if content.startswith(GZIP):
        raise Invalid("The file is compressed twice over. Compress it once.")
    workbook = workbook_format(content, most_bytes)
    if workbook:
        how.format = "xlsx"
        if workbook is not WorkbookFormat.XLSX:
            how.converted_from = workbook.value
        sheets = list(workbook_grids(content, workbook, how, options, limits))
        return _read_workbook(sheets, options, limits, faults)
    if content.startswith(PARQUET):
        how.converted_from = "parquet"
        tables = _with_headers([parquet_grid(content, how, limits)])
        if not tables:
            raise Invalid(NO_HEADER)
        return Table(*tables[0], options, limits, faults).read()

    text, how.encoding = decode(content, options)
    if not text.strip():
        raise Invalid("The file is empty.")
    if _JSON_START.match(text):
        how.format = "json"
        return _read_json(parse_json(text, limits), how, options, limits, faults)
    grid, header = _best_delimited_grid(text, how, limits)
    # The grid has its own copy, so these need not stay in memory beside the records.
    del text, content
    return Table(grid, header, options, limits, faults).read()


class Survey(NamedTuple):
    """What can be told of a file, even if it is refused."""

    columns: list[ColumnView]
    reading: Reading | None  # None if the reader could not get to the end


def survey(content: bytes, options: Options, limits: Limits) -> Survey:
    """Read a file as far as possible, and raise none of its faults."""
    faults = Faults()
    reading = None
    with suppress(Problem):
        reading = read_file(content, options, limits, faults)
    return Survey(faults.describe() or [], reading)


def _read_json(
    document: object, how: HowRead, options: Options, limits: Limits, faults: Faults
) -> Reading:
    """Read parsed JSON, which holds either `observations` or a table."""
    if isinstance(document, dict) and "observations" in document:
        if options.column:
            raise Invalid(
                "`observations` have fixed fields, so no column can be named. "
                "Send a list of records."
            )
        return Reading(read_observations(document, limits, faults), how)
    rows = json_rows(document, limits)
    names = [_json_column_name(cell) for cell in rows[0]]
    header = Header(names, rows[:1], end=1, plain_fields=0)
    # The header counts as row 0, so that a fault numbers the records from 1.
    grid = Grid.of(rows, how, first_row=0)
    reading = Table(grid, header, options, limits, faults).read()
    unread = shown(", ".join(keys_beside_table(document)), 300)
    if unread:
        message = f"These keys stand beside the table, and were not read: {unread}."
        reading.notes.append(Finding(code="cells_left_out", message=message))
    return reading


def _json_column_name(cell: object) -> str:
    if cell is None:
        return ""
    return str(cell)


def _best_delimited_grid(text: str, how: HowRead, limits: Limits) -> _HeadedGrid:
    """Return the text as cut by the delimiter that gives the best header.

    That header names the most fields plainly, or else has the most columns. Spaces are
    tried last, and only if no other delimiter gives more than one column.
    """
    candidates: list[_HeadedGrid] = []
    for grid in delimited_grids(text, how, limits):
        has_columns = any(len(table.header.names) > 1 for table in candidates)
        if grid.how.delimiter != "space" or not has_columns:
            candidates += _with_headers([grid])
    if not candidates:
        raise Invalid(NO_HEADER + CURL_HINT)
    return max(
        candidates,
        key=lambda table: (table.header.plain_fields, len(table.header.names)),
    )


def _with_headers(grids: Iterable[Grid]) -> list[_HeadedGrid]:
    """Return the grids that have a header, each with its dates running down."""
    tables = []
    for grid in map(_upright, grids):
        header = find_header(grid.top)
        if header:
            tables.append(_HeadedGrid(grid, header))
    return tables


def _upright(grid: Grid) -> Grid:
    """Return the grid, transposed if dates run across one of its first ten rows."""
    for position, row in enumerate(grid.top[:10]):
        if _has_dates_across(row):
            return _transposed(grid, position)
    return grid


def _has_dates_across(row: Row) -> bool:
    """Return whether the row has a label, and then five dates or more."""
    cells = [cell for cell in row[1:12] if not blank(cell)]
    return (
        len(cells) >= 5
        and all(map(looks_like_date, cells))
        and not looks_like_date(row[0])
    )


def _transposed(grid: Grid, skip: int) -> Grid:
    """Return the grid with its rows as columns, leaving out the first `skip` rows."""
    rows = list(islice(grid.rows_from(skip), MOST_COLUMNS))
    if max(len(rows), *map(len, rows)) >= MOST_COLUMNS:
        raise Invalid(
            f"A table with dates across its top may have {MOST_COLUMNS - 2:,} of them. "
            "Turn it."
        )
    # An uncalculated formula may be in any measure, so it is counted against the
    # column of dates, which is always read.
    uncalculated = {}
    formula_rows = grid.uncalculated(skip).values()
    if formula_rows:
        uncalculated[0] = min(formula_rows)
    turned = Grid.of(list(zip_longest(*rows)), grid.how, grid.epoch)
    merged = []
    for name, down, across in grid.merged:
        positions = range(down.start - skip, down.stop - skip)
        merged.append(MergedCell(name, rows=across, columns=positions))
    return replace(turned, uncalculated=lambda _: uncalculated, merged=merged)


def _read_workbook(
    sheets: Sequence[Grid], options: Options, limits: Limits, faults: Faults
) -> Reading:
    """Read the one sheet that holds a table, or all such sheets if the sender asks."""
    headed = _with_headers(sheets)
    # A cover sheet may well name a date, but it has no other field, and no dates
    # under it.
    plainly_named = [table for table in headed if table.header.plain_fields > 1]
    dated = [table for table in headed if _has_dates_under_header(table)]

    if options.sheet == EVERY_SHEET and (plainly_named or dated):
        tables = [table for table in headed if table in dated or table in plainly_named]
        reading = _read_every_sheet(tables, options, limits, faults)
        _note_unread_sheets(reading, sheets, tables)
        return reading

    tables = plainly_named or dated or headed
    if not tables:
        raise Invalid(NO_HEADER)
    if len(tables) > 1:
        titles = [_title(table.grid) for table in tables]
        step = Step(option="sheet", values=[EVERY_SHEET, titles[0]])
        message = f"Several sheets hold a table ({shown(', '.join(titles), 300)})."
        remedy = f"Read each as a portfolio, or name one, with {step}."
        faults.refuse(None, None, message, remedy, step)
    grid, header = tables[0]
    return Table(grid, header, options, limits, faults).read()


def _title(sheet: Grid) -> str:
    return sheet.how.sheet or ""


def _has_dates_under_header(table: _HeadedGrid) -> bool:
    """Return whether any of the five rows under the header holds a date."""
    rows = table.grid.top[table.header.end :][:5]
    return any(any(map(looks_like_date, row)) for row in rows)


def _note_unread_sheets(
    reading: Reading, sheets: Sequence[Grid], tables: Sequence[_HeadedGrid]
) -> None:
    """Add a finding that names the sheets which are not among `tables`, if any."""
    read_titles = {_title(table.grid) for table in tables}
    unread = [title for title in map(_title, sheets) if title not in read_titles]
    if unread:
        message = f"These sheets hold no table, and were not read: {', '.join(unread)}."
        reading.notes.append(Finding(code="cells_left_out", message=message))


def _read_every_sheet(
    tables: Sequence[_HeadedGrid], options: Options, limits: Limits, faults: Faults
) -> Reading:
    """Read several sheets into one reading.

    A sheet's title is the portfolio of those of its rows that name none. A column that
    the sender names must be in at least one sheet.
    """
    whole = Reading([], tables[0].grid.how)
    value_count = 0
    in_no_sheet = {wish.header for wish in options.wishes if not wish.saved}
    wishes = _wishes_by_sheet(tables, options.wishes)
    begun: list[Table] = []

    def describe_all() -> list[ColumnView]:
        """Return the columns of every sheet, also of those after a refused one."""
        for place in range(len(begun), len(tables)):
            with suppress(Problem):
                begun.append(Table(*tables[place], options, limits, Faults()))
                begun[-1].read(wishes[place])
        by_name: dict[str, ColumnView] = {}
        for table in begun:
            for column in table.describe():
                by_name.setdefault(column.name.casefold(), column)
        return list(by_name.values())

    for (grid, header), own_wishes in zip(tables, wishes, strict=True):
        title = text_of(grid.how.sheet)
        faults.portfolio = title
        table = Table(grid, header, options, limits, faults)
        begun.append(table)
        faults.describe = describe_all
        reading = table.read(own_wishes)
        _add_sheet(whole, reading, title)
        optional = reading.part("").optional
        value_count += sum(
            len(each.values.keys() - optional) for each in reading.records
        )
        if len(whole.records) > limits.max_submission_rows:
            raise too_many_rows(limits)
        if value_count > limits.max_submission_values:
            raise too_many_values(limits)
        in_no_sheet &= {wish.header for wish in table.unmet_wishes}
    faults.portfolio = None
    whole.how.sheet = EVERY_SHEET
    for name in in_no_sheet:
        faults.add(None, name, None, "No sheet has this column.", "Check its spelling.")
    return whole


def _wishes_by_sheet(
    tables: Sequence[_HeadedGrid], wishes: Sequence[Wish]
) -> list[list[Wish]]:
    """Return each sheet's wishes: all but those about the columns of other sheets.

    They are marked as saved, since one of several sheets need not meet them all.
    """
    unmet_by_sheet = [
        set(grant_wishes(columns_of(table.header.names, []), wishes))
        for table in tables
    ]
    in_no_header = set.intersection(*unmet_by_sheet)
    return [
        [
            wish._replace(saved=True)
            for wish in wishes
            if wish not in unmet or wish in in_no_header
        ]
        for unmet in unmet_by_sheet
    ]


def _add_sheet(whole: Reading, sheet: Reading, title: str) -> None:
    """Add one sheet's records, findings and columns to the workbook's reading."""
    for record in sheet.records:
        record.portfolio = record.portfolio or title
    whole.records += sheet.records
    for portfolio in {record.portfolio or "" for record in sheet.records}:
        whole.parts[portfolio] = sheet.part(portfolio)
    for finding in sheet.notes:
        message = f"{title}: {finding.message}"
        whole.notes.append(finding.model_copy(update={"message": message}))
    for option, values in sheet.evident.items():
        whole.evident.setdefault(option, set()).update(values)

    how = whole.how
    how.columns |= sheet.how.columns
    how.unknown_columns = _union(how.unknown_columns, sheet.how.unknown_columns)
    how.ignored_columns = _union(how.ignored_columns, sheet.how.ignored_columns)


def _union(first: list[str], second: list[str]) -> list[str]:
    """Return the names of both lists in order, each once."""
    return list(dict.fromkeys(first + second))

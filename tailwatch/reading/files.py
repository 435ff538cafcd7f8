"""Tells a file's format from its bytes, since its name is so often wrong, and finds its table."""

import re
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import islice, zip_longest

from tailwatch.problems import ColumnView, Invalid, Problem, shown
from tailwatch.reading import parquet
from tailwatch.reading.containers import (
    GZIP,
    PARQUET,
    ZIP,
    refuse_other_formats,
    too_large,
    unpack,
)
from tailwatch.reading.dates import looks_like_date
from tailwatch.reading.delimited import decode, delimited_grids
from tailwatch.reading.faults import Faults
from tailwatch.reading.grid import MOST_COLUMNS, Grid, Row, blank
from tailwatch.reading.header import Header, find_header
from tailwatch.reading.json_rows import parse_json, read_observations
from tailwatch.reading.json_tables import json_rows
from tailwatch.reading.limits import Limits, too_many_rows, too_many_values
from tailwatch.reading.records import Reading
from tailwatch.reading.table import NO_HEADER, Table
from tailwatch.remedies import CURL_HINT, Step
from tailwatch.schemas.findings import Finding
from tailwatch.schemas.layouts import EVERY_SHEET, Layout
from tailwatch.schemas.submissions import HowRead

PARQUET_TROUBLES = {
    parquet.NO_LIBRARY: (
        "The file is Parquet, which needs pyarrow. Install Tailwatch with its `parquet` extra, or send CSV."
    ),
    parquet.NESTED: "The Parquet file has a column of lists or records. Give each value a column of its own.",
}


def read_file(
    content: bytes, options: Layout, limits: Limits, faults: Faults
) -> Reading:
    limit, how = (
        limits.max_submission_bytes,
        HowRead(format="csv", gzip=content.startswith(GZIP)),
    )
    how.conventions = options.conventions
    how.zip_member, content = unpack(content, limit)
    refuse_other_formats(content)
    if content.startswith(GZIP):
        raise Invalid("The file is compressed twice over. Compress it once.")
    if content.startswith(ZIP):
        from tailwatch.reading.workbook import (
            workbook_grids,  # openpyxl is slow to import
        )

        how.format, wanted = (
            "xlsx",
            None if options.sheet == EVERY_SHEET else options.sheet,
        )
        return _read_sheets(
            workbook_grids(content, wanted, how, limit), options, limits, faults
        )
    if content.startswith(PARQUET):
        how.converted_from, content = "parquet", _parquet_as_csv(content, limit)
        options = options.model_copy(update={"encoding": None})
    text, how.encoding = decode(content, options.encoding)
    if not text.strip():
        raise Invalid("The file is empty.")
    if re.match(r"\s*(\{|\[\s*[\[\]{\"])", text):
        how.format = "json"
        return _read_json(parse_json(text, limits), how, options, limits, faults)
    found: list[tuple[Grid, Header]] = []
    for grid in delimited_grids(text, how, limits):
        if grid.how.delimiter != "space" or not any(
            len(header.names) > 1 for _, header in found
        ):
            found += _tables([grid])
    del text, content
    if not found:
        raise Invalid(NO_HEADER + CURL_HINT)
    grid, header = max(found, key=lambda table: (table[1].plain, len(table[1].names)))
    return Table(grid, header, options, limits, faults).read(options.wishes)


def survey(content: bytes, options: Layout, limits: Limits) -> list[ColumnView]:
    """The file's columns and what is proposed for them, whether or not it can be read."""
    faults = Faults()
    with suppress(Problem):
        read_file(content, options, limits, faults)
    return faults.describe() or []


def _parquet_as_csv(content: bytes, limit: int) -> bytes:
    ended, text = parquet.convert(content, limit)
    if ended == parquet.TOO_LARGE:
        raise too_large("Parquet file", limit)
    if ended:
        raise Invalid(
            PARQUET_TROUBLES.get(
                ended,
                "The Parquet file is damaged or cut short. Write and send it again.",
            )
        )
    return text


def _read_json(
    document: object, how: HowRead, options: Layout, limits: Limits, faults: Faults
) -> Reading:
    if isinstance(document, dict) and "observations" in document:
        if options.column:
            raise Invalid(
                "`observations` have fixed fields, so no column can be named. Send a list of records."
            )
        return Reading(read_observations(document, limits, faults), how)
    rows = json_rows(document, limits)
    header = Header(
        ["" if name is None else str(name) for name in rows[0]], rows[:1], 1, 0
    )
    return Table(Grid.of(rows, how, first_row=0), header, options, limits, faults).read(
        options.wishes
    )


def _runs_across(row: Row) -> bool:
    cells = [cell for cell in row[1:12] if not blank(cell)]
    return (
        len(cells) >= 5
        and all(map(looks_like_date, cells))
        and not looks_like_date(row[0])
    )


def _upright(grid: Grid) -> Grid:
    """A table whose dates run across the page is turned, so that they run down it."""
    skip = next(
        (skip for skip, row in enumerate(grid.top[:10]) if _runs_across(row)), None
    )
    if skip is None:
        return grid
    rows = list(islice(grid.rows_from(skip), MOST_COLUMNS))
    if max(len(rows), *map(len, rows)) >= MOST_COLUMNS:
        raise Invalid(
            f"A table with dates across its top may have {MOST_COLUMNS - 2:,} of them. Turn it."
        )
    # A dead formula may be in any measure, so it counts against the dates, which are always read.
    dead = {0: min(found.values())} if (found := grid.uncalculated(skip)) else {}
    return replace(
        Grid.of(list(zip_longest(*rows)), grid.how, grid.epoch),
        uncalculated=lambda _: dead,
    )


def _tables(grids: Iterable[Grid]) -> list[tuple[Grid, Header]]:
    return [
        (grid, header)
        for grid in map(_upright, grids)
        if (header := find_header(grid.top))
    ]


def _read_sheets(
    grids: Iterable[Grid], options: Layout, limits: Limits, faults: Faults
) -> Reading:
    sheets = list(grids)
    found = _tables(sheets)
    # A cover sheet may well name a date, but it has no other field, and no dates under it.
    dated = [
        (grid, h)
        for grid, h in found
        if any(looks_like_date(cell) for row in grid.top[h.end :][:5] for cell in row)
    ]
    plain = [table for table in found if table[1].plain > 1]
    if options.sheet == EVERY_SHEET and (
        tables := [table for table in found if table in dated or table in plain]
    ):
        reading = _read_each(tables, options, limits, faults)
        if passed := [
            grid.how.sheet or ""
            for grid in sheets
            if grid.how.sheet not in [g.how.sheet for g, _ in tables]
        ]:
            message = (
                f"These sheets hold no table, and were not read: {', '.join(passed)}."
            )
            reading.notes.append(Finding(code="cells_left_out", message=message))
        return reading
    if not (tables := plain or dated or found):
        raise Invalid(NO_HEADER)
    if len(tables) > 1:
        titles = [grid.how.sheet or "" for grid, _ in tables]
        step = Step(option="sheet", values=[EVERY_SHEET, titles[0]])
        message = f"Several sheets hold a table ({shown(', '.join(titles), 300)})."
        faults.refuse(
            None,
            None,
            message,
            f"Read each as a portfolio, or name one, with {step}.",
            step,
        )
    return Table(*tables[0], options, limits, faults).read(options.wishes)


def _read_each(
    tables: Sequence[tuple[Grid, Header]],
    options: Layout,
    limits: Limits,
    faults: Faults,
) -> Reading:
    """A sheet's name is the portfolio of those of its rows that name none."""
    whole, values = Reading([], tables[0][0].how), 0
    nowhere = {wish.header for wish in options.wishes if not wish.saved}
    for grid, header in tables:
        faults.portfolio = title = (grid.how.sheet or "").strip()
        table = Table(grid, header, options, limits, faults)
        reading = table.read([wish._replace(saved=True) for wish in options.wishes])
        for record in reading.records:
            record.portfolio = record.portfolio or title
            values += len(record.values)
        whole.records += reading.records
        if len(whole.records) > limits.max_submission_rows:
            raise too_many_rows(limits)
        if values > limits.max_submission_values:
            raise too_many_values(limits)
        whole.parts |= {
            name: reading.part(name)
            for name in {record.portfolio or "" for record in reading.records}
        }
        whole.notes += [
            note.model_copy(update={"message": f"{title}: {note.message}"})
            for note in reading.notes
        ]
        whole.how.columns |= grid.how.columns
        for names in ("unknown_columns", "ignored_columns"):
            setattr(
                whole.how,
                names,
                list(
                    dict.fromkeys(getattr(whole.how, names) + getattr(grid.how, names))
                ),
            )
        nowhere &= {wish.header for wish in table.unmet}
    faults.portfolio, whole.how.sheet = None, EVERY_SHEET
    for name in nowhere:
        faults.add(None, name, None, "No sheet has this column.", "Check its spelling.")
    return whole

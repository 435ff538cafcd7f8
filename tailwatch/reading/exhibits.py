"""A table's columns with enough of their values to serve as evidence."""

import re
from collections.abc import Collection, Sequence
from copy import copy
from dataclasses import dataclass
from itertools import islice

from tailwatch.problems import ColumnView, shown
from tailwatch.reading.grid import TOP_ROWS, Column, Grid, Row, blank, cell_at, text_of
from tailwatch.reading.header import Header
from tailwatch.reading.rows import filled_rows

# Twenty years of one desk. A model's first thousand days often have no forecast.
MOST_ROWS = 5000
_MOST_CELLS = 200_000
_SAMPLE_SHOWN = 3


@dataclass(frozen=True)
class Exhibit:
    """What the reader made of one table, whether or not it could read it."""

    # Each has its first few thousand cells as its `sample`.
    columns: Sequence[Column]
    # Those that the reader could not settle.
    troubled: Collection[Column]
    # The unread column that tells apart the rows of one date, if dates repeat.
    splitter: Column | None
    # The title above the header, and the sheet's name.
    captions: Sequence[str]
    # The samples hold every row of the table.
    is_whole: bool


def most_rows(columns: Sequence[Column]) -> int:
    """Return how many rows of these columns are looked at for evidence."""
    return min(MOST_ROWS, max(TOP_ROWS, _MOST_CELLS // max(len(columns), 1)))


def first_rows(grid: Grid, header: Header, columns: Sequence[Column]) -> dict[int, Row]:
    """Return a table's first rows by their numbers, without totals and notes."""
    start = header.end + grid.first_row
    rows = filled_rows(grid.rows_from(header.end), header, len(columns), start)
    dates = [column.position for column in columns if column.field == "date"][:1]
    dated = (
        (number, row)
        for number, row in rows
        if all(re.search(r"\d", str(cell_at(row, place))) for place in dates)
    )
    return dict(islice(dated, most_rows(columns)))


def with_samples(columns: Sequence[Column], rows: Collection[Row]) -> list[Column]:
    """Return a copy of each column, whose sample is its cells in these rows."""
    copies = list(map(copy, columns))
    for column in copies:
        column.sample = [cell_at(row, column.position) for row in rows]
    return copies


def captions_of(grid: Grid, header: Header) -> list[str]:
    """Return the sheet's name, and each line of text above the header."""
    above = grid.top[: header.end - len(header.rows)]
    lines = [" ".join(map(text_of, row)).strip() for row in above]
    return [grid.how.sheet or "", *lines]


def described(columns: Sequence[Column]) -> list[ColumnView]:
    """Return each column as the sender is shown it, leaving out the empty ones."""
    views = []
    for column in columns:
        if column.is_empty:
            continue
        cells = [cell for cell in column.sample if not blank(cell)][:_SAMPLE_SHOWN]
        view = ColumnView(
            name=column.name,
            sample=[shown(text_of(cell), 30) for cell in cells],
            field=column.read_as,
            given=column.given,
        )
        views.append(view)
    return views

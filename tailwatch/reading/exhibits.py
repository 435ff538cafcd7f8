"""A table's columns with enough of their values to serve as evidence."""

import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from itertools import islice

from tailwatch.reading.grid import Column, Grid, Row, cell_at
from tailwatch.reading.header import Header
from tailwatch.reading.rows import filled_rows

# Twenty years of one desk. A model's first thousand days often have no forecast.
MOST_ROWS = 5000
_MOST_CELLS = 200_000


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
    return min(MOST_ROWS, _MOST_CELLS // max(len(columns), 1))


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

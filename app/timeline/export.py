"""The timeline as a stream of CSV."""

from collections.abc import Iterator

from app.exports.streaming import CsvStream
from app.storage.database import Database
from app.timeline.service import Selection, other_levels_sent, portfolios_of, rows_of
from tailwatch.problems import Conflict
from tailwatch.schemas.documents import Document
from tailwatch.schemas.timeline import USUAL_COLUMNS


def timeline_csv(db: Database, selection: Selection) -> CsvStream:
    """Return the file, with a column for each level that the selection has."""
    columns = USUAL_COLUMNS + other_levels_sent(db, selection)
    return CsvStream("timeline", columns, timeline_rows(db, selection, columns))


def timeline_rows(
    db: Database, selection: Selection, columns: list[str]
) -> Iterator[Document]:
    """Yield each row with a value for each column, or raise if one has no column."""
    empty = dict.fromkeys(columns)
    for portfolio in portfolios_of(db, selection):
        for row in rows_of(db, portfolio, selection.first, selection.last):
            values = empty | row.model_dump(mode="json", exclude_none=True)
            if len(values) > len(empty):
                names = ", ".join(values.keys() - empty.keys())
                raise Conflict(f"{names} was first sent during the download.")
            yield values

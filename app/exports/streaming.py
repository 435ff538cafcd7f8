"""Sends a table of any length as CSV, in bounded memory.

A route gives `CsvStream` its columns and a generator of rows. The generator must close
its session before it yields, as `every_item` does, since the client may be slow.
"""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from itertools import chain

from fastapi.responses import StreamingResponse
from sqlalchemy.orm import Session
from starlette.types import Receive, Scope, Send

from app.exports.tables import csv_lines
from app.storage.database import Database
from app.web.paging import Item, Page, Paging

PAGE_SIZE = 1000
CHUNK_CHARACTERS = 2**16
# The quotation mark is never closed, so that a strict reader of CSV refuses the file.
INCOMPLETE = (
    '"INCOMPLETE: the service failed after this point. Download the file again.'
)


class CsvStream(StreamingResponse):
    """A CSV file that is read from the database while it is sent.

    The first chunk is made at once, in the route. So an error that the rows raise at
    their start, such as `Forbidden`, is answered with its own status.
    """

    media_type = "text/csv"

    def __init__(
        self,
        name: str,
        columns: Sequence[str],
        rows: Iterable[Mapping[str, object]],
        status_code: int = 200,  # FastAPI reads this default for the OpenAPI document
    ) -> None:
        chunks = _chunks(csv_lines(columns, rows))
        first = next(chunks)
        super().__init__(
            chain([first], _marked_if_cut_short(chunks)),
            status_code,
            {"Content-Disposition": f'attachment; filename="{name}.csv"'},
        )

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        """Send the file. For HEAD, which gets no body, read no more of the table."""
        if scope["sent_method"] == "HEAD":
            self.body_iterator = StreamingResponse([b""]).body_iterator
        await super().__call__(scope, receive, send)


def every_item(
    database: Database,
    read_page: Callable[[Session, Paging], Page[Item]],
    size: int | None = None,
) -> Iterator[Item]:
    """Yield every item of a list. A connection is held only while a page is read."""
    cursor = None
    while True:
        with database.read() as session:
            page = read_page(session, Paging(size or PAGE_SIZE, cursor))
        yield from page.items
        cursor = page.next
        if cursor is None:
            return


def _chunks(lines: Iterable[str]) -> Iterator[str]:
    """Yield the lines joined into chunks, since each chunk costs a change of thread."""
    ready = []
    size = 0
    for line in lines:
        ready.append(line)
        size += len(line)
        if size >= CHUNK_CHARACTERS:
            yield "".join(ready)
            ready.clear()
            size = 0
    yield "".join(ready)


def _marked_if_cut_short(chunks: Iterable[str]) -> Iterator[str]:
    """Yield the chunks. After a failure, yield `INCOMPLETE` and raise the error again.

    The error makes the server break the connection, which an HTTP client reports. The
    line is for a file that was saved anyway, or whose proxy hid the break.
    """
    try:
        yield from chunks
    except Exception:
        yield INCOMPLETE
        raise

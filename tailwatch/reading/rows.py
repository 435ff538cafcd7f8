"""Takes the wanted cells out of the rows under a header, and leaves out the notes beside and below them."""

import math
import re
from bisect import bisect_left
from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from itertools import takewhile
from operator import itemgetter

from tailwatch.reading.dates import looks_like_date
from tailwatch.reading.faults import Faults
from tailwatch.reading.grid import Column, Grid, Row, blank, text_of
from tailwatch.reading.header import Header
from tailwatch.reading.limits import Limits, too_many_rows, too_many_values
from tailwatch.reading.numbers import is_number
from tailwatch.schemas.findings import Finding
from tailwatch.wording.display import counted

MOST_FOOTER_ROWS = 30
REMEDY = "Quote values that hold the delimiter, and keep empty cells."
_SUMMARY = re.compile(
    r"(?i)(grand )?(totals?|sum|mean|average|count|min|max|exceptions)\b[^\d]*"
)


def filled_rows(
    rows: Iterable[Row], header: Header, width: int, start: int
) -> Iterator[tuple[int, Row]]:
    """Each row that has something under the header, with its number. A joined file repeats its header."""
    repeats = header.rows
    for number, row in enumerate(rows, start):
        if (
            row
            and not (blank(row[0]) and all(map(blank, row[:width])))
            and row not in repeats
        ):
            yield number, row


def _may_be_split(row: Row) -> bool:
    """Whether two neighbouring cells could be one number cut at its comma."""
    return bool(re.search(r"(?<![^,])[^,\d]*\d+,\d", ",".join(map(str, row))))


def _is_footer(row: Row, columns: Sequence[Column]) -> bool:
    """A remark or a total. A row of values whose date is wrong or missing is neither."""
    cells = {
        column.field: row[column.position]
        for column in columns
        if column.position < len(row)
    }
    first = next(text_of(cell) for cell in row if not blank(cell))
    if any(map(looks_like_date, row)) or is_number(cells.get("date")):
        return False
    has_values = any(
        is_number(row[c.position])
        for c in columns
        if c.position < len(row) and c.field != "portfolio"
    )
    is_summary = bool(_SUMMARY.fullmatch(text_of(cells.get("date")))) or (
        blank(cells.get("date"))
        and "portfolio" not in cells
        and bool(_SUMMARY.fullmatch(first))
    )
    return is_summary or (
        not has_values and bool(re.match(r"[*#]|[^\W\d].*[ :]", first))
    )


class Body:
    """The rows under one header."""

    def __init__(
        self, grid: Grid, header: Header, columns: Sequence[Column], limits: Limits
    ) -> None:
        self._grid, self._header, self._columns, self._limits = (
            grid,
            header,
            columns,
            limits,
        )
        self.notes: list[Finding] = []

    def fill(self, wanted: Sequence[Column], faults: Faults) -> None:
        """Give each wanted column its cells, and the numbers of their rows."""
        grid, header, width = self._grid, self._header, len(self._columns)
        positions, limits = [column.position for column in wanted], self._limits
        figures = sum(column.field not in ("date", "portfolio") for column in wanted)
        most = min(
            limits.max_submission_rows, limits.max_submission_values // max(figures, 1)
        )
        pick, needed = itemgetter(*positions, 0), self._needed()
        numbers: list[int] = []
        cells: list[object] = []  # row after row
        odd: list[tuple[int, Row]] = []  # rows of another width than the header's
        last: deque[tuple[int, Row]] = deque(maxlen=MOST_FOOTER_ROWS)
        start = header.end + grid.first_row
        for count, each in enumerate(
            filled_rows(grid.rows_from(header.end), header, width, start)
        ):
            if count == most:
                raise (
                    too_many_rows(limits)
                    if most == limits.max_submission_rows
                    else too_many_values(limits)
                )
            number, row = each
            last.append(each)
            if len(row) != width:
                odd.append(each)
                if len(row) < needed:
                    continue
                row = [*row, *[None] * (width - len(row))]
            numbers.append(number)
            cells.extend(pick(row))
        end = self._footer_from(last)
        self._check_widths(
            [each for each in odd if each[0] < end], len(numbers), needed, faults
        )
        del numbers[bisect_left(numbers, end) :]
        for place, column in enumerate(wanted):
            column.cells, column.rows = (
                cells[place :: len(positions) + 1][: len(numbers)],
                numbers,
            )

    def _needed(self) -> int:
        """How many cells a row must have. Text beyond an empty column is a note, which may end early."""
        if not self._grid.may_be_shifted:
            return 0
        last_read = max(column.position for column in self._columns if column.meaning)
        gaps = (
            c.position
            for c in self._columns[last_read:]
            if not c.header and all(map(blank, c.sample))
        )
        return next(gaps, len(self._columns))

    def _footer_from(self, last: Sequence[tuple[int, Row]]) -> float:
        read = [column for column in self._columns if column.meaning]
        footer = list(takewhile(lambda each: _is_footer(each[1], read), reversed(last)))
        if not footer or len(footer) == len(last):
            return math.inf
        message = (
            f"The last {counted(len(footer), 'row')}, from row {footer[-1][0]}, held a note or a total, "
            "and went unread."
        )
        self.notes.append(Finding(code="cells_left_out", message=message))
        return footer[-1][0]

    def _check_widths(
        self, odd: Sequence[tuple[int, Row]], rows: int, needed: int, faults: Faults
    ) -> None:
        """A cell beyond the header is a note, unless a stray delimiter could have pushed it there."""
        width, written, commas = (
            len(self._columns),
            len(self._header.names),
            self._grid.how.delimiter == "comma",
        )
        last = self._columns[-1].meaning
        beside = [
            (number, row) for number, row in odd if not all(map(blank, row[width:]))
        ]
        all_alike = (
            len(odd) == rows >= 5 and len({len(row) for _, row in odd}) == 1
        )  # so a program wrote them
        for number, row in odd if self._grid.may_be_shifted else ():
            if len(row) < needed:
                faults.add(
                    number,
                    None,
                    None,
                    f"The row has fewer cells than the header's {width}.",
                    REMEDY,
                )
            elif len(row) > width:
                adjoins = not blank(row[width]) and (
                    is_number(row[width]) or not (last and last.is_figure)
                )
                has_room = all_alike and len(row) <= written and 2 * len(beside) < rows
                spare = (
                    len(row) > written
                    and commas
                    and not all_alike
                    and all(map(blank, row[width:]))
                )
                if (adjoins and not has_room) or (spare and _may_be_split(row)):
                    faults.add(
                        number,
                        None,
                        None,
                        f"The row has more cells than the header's {width}.",
                        REMEDY,
                    )
        if beside:
            message = (
                f"Cells under no header were left out, in {counted(len(beside), 'row')} from row "
                f"{beside[0][0]}."
            )
            self.notes.append(Finding(code="cells_left_out", message=message))

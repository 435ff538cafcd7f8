"""Takes the wanted cells out of the rows under a header.

Notes beside or below the table, totals and a row of units are left out with a finding.
"""

import re
from bisect import bisect_left
from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from itertools import compress
from operator import itemgetter

from tailwatch.reading.capital import take_optional_units
from tailwatch.reading.dateless_rows import dateless_places, take_units, totals
from tailwatch.reading.dates import looks_like_date
from tailwatch.reading.faults import Faults
from tailwatch.reading.grid import KEY_FIELDS, Column, Grid, Row, blank, text_of
from tailwatch.reading.header import Header
from tailwatch.reading.limits import Limits, too_many_rows, too_many_values
from tailwatch.reading.numbers import is_number
from tailwatch.schemas.findings import Finding
from tailwatch.wording.display import counted

# A row after its number in the file. A plain tuple is faster to make than a named one.
NumberedRow = tuple[int, Row]

MOST_FOOTER_ROWS = 30
_WIDTH_REMEDY = "Quote values that hold the delimiter, and keep empty cells."
# The label of a row that sums up the table: "Total", "Mean P&L:".
_SUMMARY = re.compile(
    r"(?i)(grand )?(totals?|sum|mean|average|count|min|max|exceptions)\b[^\d]*"
)
# How a remark begins: "* provisional", "# exported", "Source: front office".
_REMARK = re.compile(r"[*#]|[^\W\d].*[ :]")
# Two cells, joined by a comma, that could be one number: "-1,234.50", "$1,5".
_SPLIT_NUMBER = re.compile(r"(?<![^,])[^,\d]*\d+,\d")


def filled_rows(
    rows: Iterable[Row], header: Header, width: int, start: int
) -> Iterator[NumberedRow]:
    """Yield each row with a value in its first `width` cells, numbered from `start`.

    A repeat of the header is skipped, since files that were joined each have their own.
    """
    header_rows = header.rows
    for number, row in enumerate(rows, start):
        # The first cell is tested alone, because it settles most rows at once.
        if not row or (blank(row[0]) and all(map(blank, row[:width]))):
            continue
        if row not in header_rows:
            yield number, row


class Body:
    """The rows under one header."""

    def __init__(
        self, grid: Grid, header: Header, columns: Sequence[Column], limits: Limits
    ) -> None:
        self._grid = grid
        self._header = header
        self._columns = columns
        self._limits = limits
        self._width = len(columns)
        # The findings about cells that were left out.
        self.notes: list[Finding] = []

    def fill(
        self, wanted: Sequence[Column], faults: Faults, optional: Sequence[Column] = ()
    ) -> None:
        """Give each wanted column its cells, and the numbers of their rows.

        So it does for the `optional` columns, which count towards no limit.
        """
        self.notes = []
        width = self._width
        fewest_cells = self._fewest_cells()
        most_rows = self._most_rows(wanted)
        wanted = [*wanted, *optional]
        # The spare 0 makes `pick` return a tuple even if only one column is wanted.
        positions = [*(column.position for column in wanted), 0]
        pick = itemgetter(*positions)

        numbers: list[int] = []
        cells: list[object] = []  # row after row
        odd_rows: list[NumberedRow] = []  # those of another width than the header's
        last_rows: deque[NumberedRow] = deque(maxlen=MOST_FOOTER_ROWS)
        for count, numbered in enumerate(self._rows()):
            if count == most_rows:
                if most_rows == self._limits.max_submission_rows:
                    raise too_many_rows(self._limits)
                raise too_many_values(self._limits)
            number, row = numbered
            last_rows.append(numbered)
            if len(row) != width:
                odd_rows.append(numbered)
                if len(row) < fewest_cells:
                    continue
                padding = [None] * (width - len(row))
                row = [*row, *padding]
            numbers.append(number)
            cells.extend(pick(row))

        row_count = len(numbers)
        desks: list[object] = []
        for place, column in enumerate(wanted):
            if column.field == "portfolio":
                desks = cells[place :: len(positions)]
        footer = self._footer(last_rows, desks)
        if footer:
            self._note_footer(footer)
            odd_rows = [(number, row) for number, row in odd_rows if number < footer[0]]
            del numbers[bisect_left(numbers, footer[0]) :]
        self._check_widths(odd_rows, row_count, faults)
        for place, column in enumerate(wanted):
            column.cells = cells[place :: len(positions)][: len(numbers)]
            column.rows = numbers
        self._leave_out_dateless(wanted)
        self._check_merged(wanted, faults)

    def _leave_out_dateless(self, wanted: Sequence[Column]) -> None:
        """Take a row of units, and any totals, out of the columns' cells."""
        dates = next((column for column in wanted if column.field == "date"), None)
        figures = _figures(wanted)
        if dates is None or not figures:
            return
        dateless = dateless_places(dates)
        if len(dateless) in (0, len(dates.rows)):
            return
        left_out = totals(figures, dateless)
        if left_out:
            self._note(
                f"{counted(len(left_out), 'row')} with no date, from row "
                f"{dates.rows[left_out[0]]}, summed up the rows above and went unread."
            )
        if dateless[0] == 0 and take_units(figures):
            self._note(f"Row {dates.rows[0]} held units, and was not read as a day.")
            take_optional_units(wanted)
            left_out.append(0)

        is_kept = [True] * len(dates.rows)
        for place in left_out:
            is_kept[place] = False
        numbers = list(compress(dates.rows, is_kept))
        for column in wanted:
            column.cells = list(compress(column.cells, is_kept))
            column.rows = numbers

    def _note(self, message: str) -> None:
        self.notes.append(Finding(code="cells_left_out", message=message))

    def _check_merged(self, wanted: Sequence[Column], faults: Faults) -> None:
        """Add a fault for each figure that is merged over several cells.

        It could belong to one of them, to each, or to all together.
        """
        figures = {column.position: column for column in _figures(wanted)}
        for merged in self._grid.merged:
            column = figures.get(merged.columns.start)
            if column is None:
                continue
            number = merged.rows.start + self._grid.first_row
            place = bisect_left(column.rows, number)
            if place == len(column.rows) or column.rows[place] != number:
                continue
            if is_number(column.cells[place]):
                message = f"The cell '{merged.name}' is merged, and holds a figure."
                remedy = "Unmerge it, and give each day and measure its own value."
                faults.add(number, column.name, column.cells[place], message, remedy)

    def _rows(self) -> Iterator[NumberedRow]:
        rows = self._grid.rows_from(self._header.end)
        start = self._header.end + self._grid.first_row
        return filled_rows(rows, self._header, self._width, start)

    def _most_rows(self, wanted: Sequence[Column]) -> int:
        """Return how many rows of these columns are within both limits."""
        figures = sum(column.field not in KEY_FIELDS for column in wanted)
        most_by_values = self._limits.max_submission_values // max(figures, 1)
        return min(self._limits.max_submission_rows, most_by_values)

    def _fewest_cells(self) -> int:
        """Return how many cells a row must have.

        Text beyond an empty column is a note, which may end early.
        """
        if not self._grid.may_be_shifted:
            return 0
        last_read = max(column.position for column in self._columns if column.meaning)
        for column in self._columns[last_read:]:
            if column.is_empty:
                return column.position
        return self._width

    def _footer(
        self, last_rows: Sequence[NumberedRow], desks: Sequence[object]
    ) -> list[int]:
        """Return the numbers of the rows of notes and totals that end the table.

        If all of `last_rows` look like such, none is taken to be. `desks` are the cells
        of the column of portfolios.
        """
        read = [column for column in self._columns if column.meaning]
        footer: list[int] = []
        for number, row in reversed(last_rows):
            if not _is_footer(row, read, desks):
                return footer
            footer.insert(0, number)
        return []

    def _note_footer(self, footer: Sequence[int]) -> None:
        message = (
            f"The last {counted(len(footer), 'row')}, from row {footer[0]}, "
            "held a note or a total, and went unread."
        )
        self._note(message)

    def _check_widths(
        self, odd_rows: Sequence[NumberedRow], row_count: int, faults: Faults
    ) -> None:
        """Add a fault for each row that may be shifted, and note the cells left out.

        A cell beyond the header is a note, unless a stray delimiter could have pushed
        it there.
        """
        width = self._width
        with_notes = [
            number for number, row in odd_rows if not all(map(blank, row[width:]))
        ]
        if self._grid.may_be_shifted:
            fewest_cells = self._fewest_cells()
            odd_widths = {len(row) for _, row in odd_rows}
            # If every row has the same odd width, a program wrote them so.
            all_alike = len(odd_rows) == row_count >= 5 and len(odd_widths) == 1
            few_notes = 2 * len(with_notes) < row_count
            for number, row in odd_rows:
                if len(row) < fewest_cells:
                    message = f"The row has fewer cells than the header's {width}."
                    faults.add(number, None, None, message, _WIDTH_REMEDY)
                elif self._overflows(row, all_alike=all_alike, few_notes=few_notes):
                    message = f"The row has more cells than the header's {width}."
                    faults.add(number, None, None, message, _WIDTH_REMEDY)
        if with_notes:
            message = (
                "Cells under no header were left out, "
                f"in {counted(len(with_notes), 'row')} from row {with_notes[0]}."
            )
            self._note(message)

    def _overflows(self, row: Row, *, all_alike: bool, few_notes: bool) -> bool:
        """Return whether a stray delimiter may have pushed the row past the header.

        `all_alike` says that all the table's rows have this width, and `few_notes`
        that under half of them have anything beyond the header.
        """
        beyond = row[self._width :]
        if not beyond:
            return False
        # The header may end in empty cells, which make no columns.
        is_longer_than_header = len(row) > len(self._header.names)

        if all(map(blank, beyond)):
            # A number cut at its comma may have pushed out an empty last cell.
            if all_alike or not is_longer_than_header:
                return False
            if self._grid.how.delimiter != "comma":
                return False
            return bool(_SPLIT_NUMBER.search(",".join(map(str, row))))

        if blank(beyond[0]):
            return False
        could_be_last_cell = is_number(beyond[0]) or not self._columns[-1].is_figure
        has_room_for_notes = all_alike and few_notes and not is_longer_than_header
        return could_be_last_cell and not has_room_for_notes


def _figures(columns: Iterable[Column]) -> list[Column]:
    """Return the columns that hold figures, as the values of a long table do too."""
    return [each for each in columns if each.is_figure or each.field == "value"]


def _is_footer(row: Row, columns: Sequence[Column], desks: Sequence[object]) -> bool:
    """Return whether a row is a remark or a total.

    A row of values whose date is wrong or missing is neither. "Total" is a desk's name
    if other rows have it too.
    """
    reached = [column for column in columns if column.position < len(row)]
    cells = {column.field: row[column.position] for column in reached}
    date_cell = cells.get("date")
    if any(map(looks_like_date, row)) or is_number(date_cell):
        return False

    first_text = next(text_of(cell) for cell in row if not blank(cell))
    label = text_of(date_cell)
    desk = cells.get("portfolio")
    if not label and (blank(desk) or desks.count(desk) <= 1):
        label = text_of(desk) or first_text
    if _SUMMARY.fullmatch(label):
        return True
    has_values = any(
        is_number(row[column.position])
        for column in reached
        if column.field != "portfolio"
    )
    return not has_values and bool(_REMARK.match(first_text))

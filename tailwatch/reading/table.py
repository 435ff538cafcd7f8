"""Takes a grid and its header to records, or to a refusal that lists the columns."""

from collections.abc import Sequence
from functools import cached_property

from tailwatch.problems import ColumnView, Invalid, shown
from tailwatch.reading.assembly import Assembly
from tailwatch.reading.capital import worth_filling
from tailwatch.reading.columns import (
    NO_DATES,
    columns_of,
    grant_wishes,
    name_columns,
    require_optional,
    stored_field,
)
from tailwatch.reading.exhibits import (
    Exhibit,
    captions_of,
    described,
    first_rows,
    most_rows,
    with_samples,
)
from tailwatch.reading.faults import Faults
from tailwatch.reading.flags import FEWEST_DAYS, flags_in, marks_in
from tailwatch.reading.grid import (
    KEY_FIELDS,
    MOST_COLUMNS,
    TOP_ROWS,
    Column,
    Grid,
    Row,
    cell_at,
    listed,
)
from tailwatch.reading.header import Header
from tailwatch.reading.limits import Limits
from tailwatch.reading.numbers import sample_numbers
from tailwatch.reading.pivot import Role, find_roles, pivot
from tailwatch.reading.records import Reading, Record
from tailwatch.reading.rows import Body, filled_rows
from tailwatch.reading.suspects import suspects
from tailwatch.reading.troubles import Trouble
from tailwatch.reading.undated import made_up_dates
from tailwatch.remedies import CURL_HINT, Step
from tailwatch.schemas.layouts import Wish
from tailwatch.schemas.submissions import Options

NO_HEADER = (
    "No header row was found. "
    "A table needs a row that names its columns, above rows with dates."
)
NAME_THE_COLUMNS = Step(option="column", values=["HEADER=FIELD"])
_MOST_TROUBLES_QUOTED = 3
_MOST_FLAG_COLUMNS = 24
# So many unread columns are tried as the one that tells apart the rows of a date.
_MOST_SPLITTERS_TRIED = 12
# Dates repeat as a rule, and not by a slip, if at most this share of rows is distinct.
_MOST_DISTINCT_SHARE = 0.9


class Table:
    """Reads one grid."""

    def __init__(
        self,
        grid: Grid,
        header: Header,
        options: Options,
        limits: Limits,
        faults: Faults,
    ) -> None:
        if any(header.names[MOST_COLUMNS - 1 :]):
            raise Invalid(
                "The header has too many columns; "
                f"the most is {MOST_COLUMNS - 1}.{CURL_HINT}"
            )
        self._grid = grid
        self._header = header
        self._options = options
        self._limits = limits
        self._faults = faults
        # The number of the header's last row. JSON has none to give.
        self._header_row = None
        if header.rows:
            self._header_row = header.end + grid.first_row - 1 or None

        top_rows = filled_rows(grid.top[header.end :], header, len(header.names), 0)
        # The file's own columns.
        self._as_written = columns_of(header.names, [row for _, row in top_rows])
        # The same list, until the table is pivoted.
        self._columns = self._as_written
        self._body = Body(grid, header, self._as_written, limits)
        # What a refusal has found, if there was one.
        self._troubled: list[Column] = []
        self._found_splitter: Column | None = None
        # The sender's wishes that name no column of this table.
        self.unmet_wishes: list[Wish] = []
        faults.describe = self.describe
        faults.exhibits.append(self._exhibit)

    def read(self, wishes: Sequence[Wish] | None = None) -> Reading:
        """Return the table's records, or refuse it if its columns are in doubt.

        One of several sheets is given its own `wishes`, in place of all the sender's.
        """
        if wishes is None:
            wishes = self._options.wishes
        self.unmet_wishes = grant_wishes(self._columns, wishes)
        troubles = name_columns(self._columns)

        has_dates = any(column.field == "date" for column in self._columns)
        is_long = has_dates and find_roles(self._columns)
        if is_long:
            self._pivot()
            troubles = name_columns(self._columns)
        has_figures = any(column.is_figure for column in self._columns)
        if not has_figures:
            troubles += require_optional(self._columns)
        is_undated = (
            NO_DATES in troubles and self._options.rows_in_order and has_figures
        )
        if is_undated:
            troubles.remove(NO_DATES)
        self._refuse_any(self._missing_columns() + troubles)
        if not is_long:
            self._fill()
        columns = self._columns
        if is_undated:
            columns = [*columns, made_up_dates(columns)]

        assembly = Assembly(
            grid=self._grid,
            header=self._header,
            header_row=self._header_row,
            as_written=self._as_written,
            columns=columns,
            options=self._options,
            limits=self._limits,
            faults=self._faults,
            flags=self._flags(),
        )
        reading = assembly.reading(self._body.notes)
        if not self._faults.count:
            self._refuse_any(self._nothing_usable(reading.records))
            self._refuse_any(self._repeated_dates(reading.records))
        return reading

    def describe(self) -> list[ColumnView]:
        """Return the file's columns and any pivoted ones."""
        pivoted = [
            column
            for column in self._columns
            if column not in self._as_written and column.field not in KEY_FIELDS
        ]
        return described(self._as_written + pivoted)

    @cached_property
    def _first_rows(self) -> dict[int, Row]:
        """Return the rows that serve as evidence. The date must be settled by now."""
        return first_rows(self._grid, self._header, self._as_written)

    def _exhibit(self) -> Exhibit:
        """Return the columns as they stand now, with many more of their values."""
        columns = self._columns
        is_whole = all(len(column.sample) < TOP_ROWS for column in columns)
        if columns is self._as_written:
            rows = self._first_rows.values()
            is_whole = len(rows) < most_rows(columns)
            columns = with_samples(columns, rows)
        splitter = None
        if self._found_splitter:
            splitter = columns[self._found_splitter.position]
        return Exhibit(
            columns=columns,
            troubled=[columns[column.position] for column in self._troubled],
            splitter=splitter,
            captions=captions_of(self._grid, self._header),
            is_whole=is_whole,
        )

    def _unpivoted_exhibit(self) -> Exhibit:
        rows = self._first_rows.values()
        columns = with_samples(self._as_written, rows)
        return Exhibit(columns, (), None, (), is_whole=len(rows) < most_rows(columns))

    def _flags(self) -> dict[str, dict[int, bool]]:
        """Return the unread columns that may flag exceptions, each by row number."""
        possible = [
            column
            for column in self._as_written
            if column.is_unknown
            and len(column.sample) >= FEWEST_DAYS
            and len(marks_in(column.sample)) <= 3
        ]
        if not possible:
            return {}
        rows = self._first_rows
        by_name = {}
        for column in possible[:_MOST_FLAG_COLUMNS]:
            flags = flags_in([cell_at(row, column.position) for row in rows.values()])
            if flags is not None:
                by_name[column.name] = dict(zip(rows, flags.tolist(), strict=True))
        return by_name

    def _pivot(self) -> None:
        """Replace a long table's columns by one for each measure."""
        self._refuse_any(self._splitter_trouble())
        self._fill()
        if not any(column.field == Role.VALUE for column in self._columns):
            # Only the levels are in rows, so an unread column may still be the P&L.
            self._faults.exhibits.insert(-1, self._unpivoted_exhibit)
        named = {column.header: column for column in self._columns if column.given}
        self._columns = pivot(self._columns, self._limits, self._faults)
        measures = [column for column in self._columns if not column.given]
        for column in measures:
            if column.header in named and named[column.header].is_figure:
                column.meaning = named[column.header].meaning
                column.given = True
        self.unmet_wishes = grant_wishes(measures, self.unmet_wishes)

    def _fill(self) -> None:
        """Give the columns that are read their cells, or refuse if there are none."""
        read = [column for column in self._columns if column.meaning]
        uncalculated = self._grid.uncalculated(self._header.end)
        for column in read:
            if column.position in uncalculated:
                message = (
                    f"The formulas in {listed([column])} were never calculated, "
                    "so their results are not in the file."
                )
                remedy = (
                    "Open the workbook in a spreadsheet program, "
                    "let it calculate, and save it."
                )
                row = uncalculated[column.position]
                self._faults.refuse(row, column.name, message, remedy)
        self._body.fill(read, self._faults, worth_filling(self._columns))
        if not read[0].rows:
            self._faults.raise_any()
            raise Invalid(
                f"There are no rows under the header.{CURL_HINT}",
                columns=self.describe(),
            )

    def _refuse_any(self, troubles: Sequence[Trouble]) -> None:
        """Refuse the file if it has troubles, and keep them for a proposal."""
        if not troubles:
            return
        row = self._header_row
        self._troubled = [column for each in troubles for column in each.columns]
        for trouble in troubles:
            if trouble.remedy:
                if trouble is not NO_DATES:
                    self._faults.exhibits.remove(self._exhibit)
                self._faults.refuse(row, None, trouble.message, trouble.remedy)

        self._found_splitter = self._splitter()
        step = NAME_THE_COLUMNS
        remedy = f"Say what each column is with {step}."
        names = [trouble.columns[-1].name for trouble in troubles if trouble.columns]
        first_name = next(iter(names), None)
        self._faults.refuse(row, first_name, _summary(troubles), remedy, step)

    def _missing_columns(self) -> list[Trouble]:
        """Return a trouble for each column that the sender named and the file needs."""
        troubles = []
        for wish in filter(self._must_be_met, self.unmet_wishes):
            message = (
                f"The file has no column {shown(wish.header)!r}, "
                f"which was named as {wish.field}."
            )
            troubles.append(Trouble([], message))
        return troubles

    def _must_be_met(self, wish: Wish) -> bool:
        """Return whether the file must have the column that a wish names.

        A saved column may be absent, unless another may be standing in for it under a
        new name.
        """
        if not wish.saved:
            return True
        found_by_name = {column.field for column in self._columns if not column.given}
        if stored_field(wish.field) in found_by_name:
            return True
        return wish.field != "ignore" and bool(suspects(self._columns))

    def _unread(self) -> list[Column]:
        """Return the unknown or optional columns that have a header or a value."""
        return [
            column
            for column in self._columns
            if column.optional
            or (column.is_unknown and (column.header or any(column.sample)))
        ]

    def _nothing_usable(self, records: Sequence[Record]) -> list[Trouble]:
        """Return a trouble if no figure was read, and unread columns may hold some."""
        unread = self._unread()
        if not unread or any(record.values for record in records):
            return []
        if not self._header.rows:
            return [Trouble([], NO_HEADER)]
        message = (
            "No P&L or forecast could be read, "
            f"and nothing says what is in {listed(unread)}."
        )
        return [Trouble([], message)]

    def _repeated_dates(self, records: Sequence[Record]) -> list[Trouble]:
        """Return a trouble if dates repeat, and an unread column would part them."""
        if not self._unread():
            return []
        days = {(record.portfolio, record.date) for record in records}
        if len(days) > _MOST_DISTINCT_SHARE * len(records):
            return []
        return self._splitter_trouble()

    def _splitter_trouble(self) -> list[Trouble]:
        """Return a trouble that names the `_splitter`, if there is one."""
        splitter = self._splitter()
        if splitter is None:
            return []
        message = (
            "Dates repeat, with one row for each value of the column "
            f"{listed([splitter])}."
        )
        return [Trouble([splitter], message)]

    def _splitter(self) -> Column | None:
        """Return the unread column that tells apart the rows of each date, if any.

        Of several, it is the one with the fewest distinct values.
        """
        key_fields = (*KEY_FIELDS, Role.MEASURE, Role.LEVEL)
        keys = [column for column in self._columns if column.field in key_fields]
        unread = self._unread()[:_MOST_SPLITTERS_TRIED]
        is_pivoted = self._columns is not self._as_written
        if is_pivoted or not keys or not unread:
            return None
        self._body.fill([*keys, *unread], Faults())
        days = list(zip(*(column.cells for column in keys), strict=True))
        distinct_days = len(set(days))
        if distinct_days > _MOST_DISTINCT_SHARE * len(days):
            return None

        value_counts = {}
        for column in unread:
            value_count = len(set(column.cells))
            # Names recur, except in a file of one day, where each row has its own.
            may_be_names = 2 * value_count <= len(days) or (
                distinct_days == 1 and sample_numbers(column.sample) is None
            )
            if may_be_names and _tells_apart(column, days):
                value_counts[column] = value_count
        return min(value_counts, key=lambda column: value_counts[column], default=None)


def _tells_apart(column: Column, days: Sequence[object]) -> bool:
    """Return whether no two rows have both the same day and the same cell."""
    return len(set(zip(days, column.cells, strict=True))) == len(days)


def _summary(troubles: Sequence[Trouble]) -> str:
    """Return the troubles' messages, or the first two and a count if there are many."""
    messages = [trouble.message for trouble in troubles]
    if len(messages) > _MOST_TROUBLES_QUOTED:
        messages = [*messages[:2], f"There are {len(messages) - 2} more such doubts."]
    return " ".join(messages)

"""Makes the records of a table whose columns have their meanings and their cells."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from functools import cache
from itertools import compress

from backtests.series import Floats, present
from tailwatch.days.fields import Values
from tailwatch.problems import shown
from tailwatch.reading.amounts import common_units, units_of
from tailwatch.reading.capital import Unusable, check_claim, left_out, optional_values
from tailwatch.reading.dates import read_dates
from tailwatch.reading.desks import owners_in_header, owners_of
from tailwatch.reading.empty_columns import empty_column_findings
from tailwatch.reading.faults import Faults
from tailwatch.reading.grid import KEY_FIELDS, Column, Grid, meanings_of, text_of
from tailwatch.reading.header import Header
from tailwatch.reading.limits import Limits, too_many_rows
from tailwatch.reading.names import squash
from tailwatch.reading.numbers import has_marks, has_percent_signs, read_numbers
from tailwatch.reading.records import Part, Reading, Record
from tailwatch.reading.suspects import suspects
from tailwatch.schemas.findings import Finding
from tailwatch.schemas.submissions import Options


@dataclass(frozen=True)
class _RowKeys:
    """Each row's number in the file, its date, and the portfolio that it names."""

    numbers: Sequence[int]
    dates: Sequence[date | None]
    portfolios: Sequence[str | None]

    def records(self, owner: str | None, values: Sequence[Values]) -> Iterable[Record]:
        """Return the rows' records, for the portfolio that owns the values' columns."""
        if owner is None:
            return map(Record, self.numbers, self.portfolios, self.dates, values)
        # Such a row stands for all the portfolios, so one that has nothing in it has
        # no record.
        return (
            Record(number, owner, day, own)
            for number, day, own in zip(self.numbers, self.dates, values, strict=True)
            if own
        )


@dataclass(frozen=True, kw_only=True)
class Assembly:
    """A table whose columns are settled, and what is needed to read their cells."""

    grid: Grid
    header: Header
    header_row: int | None
    # The file's own columns.
    as_written: Sequence[Column]
    # Those that give the records. They differ if the table was pivoted.
    columns: Sequence[Column]
    options: Options
    limits: Limits
    faults: Faults
    # The file's own flags of exceptions, as `Part` holds them.
    flags: dict[str, dict[int, bool]]

    def reading(self, notes: list[Finding]) -> Reading:
        """Return the table's reading, whose findings start with `notes`.

        The columns lose their cells, so that the records take their place in memory.
        """
        how = self.grid.how
        self._drop_false_owner()
        keys = {
            meaning.field: column
            for column, meaning in meanings_of(self.columns).items()
            if meaning.field in KEY_FIELDS
        }
        row_keys = self._read_keys(keys["date"], keys.get("portfolio"))
        values, how.decimal = read_numbers(
            [column for column in self.columns if column.is_figure],
            self.options,
            self.faults,
            point_is_usual=self._point_is_usual,
        )

        reading = Reading([], how, notes=notes)
        reading.evident = self._evident_options(row_keys.dates)
        reading.notes += empty_column_findings(self.columns, values, row_keys.dates)
        doubtful = self._suspects()
        reading.notes += self._add_optional(values, "decimal" in reading.evident)
        groups = self._figures_by_owner()
        for owner, group in groups.items():
            reading.parts[owner] = self._part(owner, group, doubtful)

        for column in (*self.as_written, *self.columns):
            column.cells = ()
        for owner, group in groups.items():
            by_row = _values_by_row(group, values, len(row_keys.numbers))
            records = row_keys.records(owner, by_row)
            if group and all(column.is_capital for column in group):
                # A gap between weekly figures is no day whose P&L is missing.
                records = (record for record in records if record.values)
            reading.records += records
            if len(reading.records) > self.limits.max_submission_rows:
                raise too_many_rows(self.limits)

        self.faults.names = _names_by_field(keys.values()) | reading.part("").names
        self._note_how_read()
        return reading

    @property
    def _point_is_usual(self) -> bool:
        """Return whether this kind of file lets a point be the mark in "1.234"."""
        how = self.grid.how
        return how.delimiter in ("comma", "space") or how.converted_from == "parquet"

    def _add_optional(
        self, values: dict[Column, Floats], has_decimal_mark: bool
    ) -> list[Finding]:
        """Add the optional columns to `values`, and return findings on those left out.

        They take the decimal mark of the other columns, if those show one.
        """
        options = self.options
        if has_decimal_mark:
            options = options.model_copy(update={"decimal": self.grid.how.decimal})
        findings = []
        for column in dict.fromkeys((*self.as_written, *self.columns)):
            if column.optional is None:
                continue
            try:
                self._check_optional(column)
                values[column] = optional_values(
                    column, options, point_is_usual=self._point_is_usual
                )
            except Unusable as why:
                findings.append(left_out(column.name, str(why)))
            else:
                column.meaning = column.optional
        return findings

    def _check_optional(self, column: Column) -> None:
        """Raise Unusable if the table's form rules an optional column out."""
        if column not in self.columns:
            raise Unusable("A day has several rows. Name the column as its field.")
        check_claim(column, self.columns)
        uncalculated = self.grid.uncalculated(self.header.end)
        if column in self.as_written and column.position in uncalculated:
            raise Unusable(
                "Its formulas were never calculated. "
                "Open the workbook in a spreadsheet program, and save it."
            )

    def _drop_false_owner(self) -> None:
        """Disown the figures if they all share one word, and the portfolio is named.

        Such a word, as in "Gross P&L" and "Gross VaR 99", is no desk.
        """
        has_portfolios = any(column.field == "portfolio" for column in self.columns)
        if not (self.options.portfolio or has_portfolios):
            return
        owned = [column for column in self.columns if column.owner]
        owners = {column.owner for column in owned}
        figures = [
            column
            for column in self.columns
            if column.is_figure and not column.is_capital
        ]
        owned_by_name = sum(not (column.given or column.optional) for column in owned)
        if figures and len(owners) == 1 and owned_by_name == len(figures):
            for column in owned:
                column.owner = None

    def _figures_by_owner(self) -> dict[str | None, list[Column]]:
        """Return each portfolio's columns of figures. None is the row's own portfolio.

        Columns that belong to no portfolio are shared by all, unless a portfolio has
        its own of one of their fields.
        """
        groups: dict[str | None, list[Column]] = {}
        for column in self.columns:
            if column.is_figure:
                groups.setdefault(column.owner, []).append(column)
        owned_fields = {
            column.field
            for column in self.columns
            if column.owner and not column.optional
        }
        unowned_fields = {column.field for column in groups.get(None, ())}
        if owned_fields and owned_fields.isdisjoint(unowned_fields):
            shared = groups.pop(None, [])
            return {owner: own + shared for owner, own in groups.items()}
        return groups or {None: []}

    def _read_keys(self, dates: Column, portfolios: Column | None) -> _RowKeys:
        """Read the column of dates, and that of portfolios if there is one."""
        self.faults.names = {"date": dates.name}
        days, self.grid.how.date_order = read_dates(
            dates, self.grid.epoch, self.options, self.faults
        )
        if portfolios is None:
            return _RowKeys(dates.rows, days, [None] * len(days))
        # The cache lets all the rows of a portfolio share one string.
        names = map(cache(text_of), portfolios.cells)
        return _RowKeys(dates.rows, days, [name or None for name in names])

    def _evident_options(self, dates: Sequence[date | None]) -> dict[str, set[str]]:
        """Return the decimal mark and order of dates, if they mattered to any cell."""
        how = self.grid.how
        evident = {}
        figures = [column for column in self.columns if column.is_figure]
        if how.decimal and any(has_marks(column.cells) for column in figures):
            evident["decimal"] = {how.decimal}
        if how.date_order and any(day and day.day != day.month for day in dates):
            evident["date_order"] = {how.date_order}
        return evident

    def _suspects(self) -> list[Column]:
        """Return the unread columns that may matter, even those left out of a pivot."""
        left_out = [
            column
            for column in self.as_written
            if column.is_unknown and column not in self.columns
        ]
        return suspects([*self.columns, *left_out])

    def _part(
        self, owner: str | None, group: Sequence[Column], doubtful: Sequence[Column]
    ) -> Part:
        """Return what the header says about one portfolio's `group` of figures."""
        owners = owners_of(self.columns)

        def is_own(column: Column) -> bool:
            """Return False only if the header names other portfolios, and not this."""
            named = owners_in_header(column, owners)
            return not owner or not named or owner.casefold() in named

        meanings = meanings_of(group).values()
        ignored = [column for column in self.columns if column.is_ignored]
        pit = next((column for column in group if column.field == "pit"), None)
        return Part(
            names=_names_by_field(group),
            given=frozenset(column.name for column in group if column.given),
            units=common_units(group, self.header_row, self.faults),
            losses=frozenset(meaning.field for meaning in meanings if meaning.loss),
            negatives=frozenset(each.field for each in meanings if each.negative),
            capital_units={
                meaning.field: units_of(column, meaning)
                for column, meaning in meanings_of(group).items()
                if column.is_capital
            },
            optional=frozenset(each.optional.field for each in group if each.optional),
            has_own_rows=owner is None,
            flags=self.flags,
            unread=tuple(column.name for column in doubtful if is_own(column)),
            ignored=tuple(column.name for column in ignored if is_own(column)),
            pit_in_percent_signs=pit is not None and self._is_in_percent_signs(pit),
            pit_named_p_value=pit is not None and _is_named_p_value(pit),
        )

    def _is_in_percent_signs(self, column: Column) -> bool:
        """Return whether a column has percent signs, in its text or its cell format."""
        is_shown_so = (
            column in self.as_written
            and column.position in self.grid.shown_as_percent(self.header.end)
        )
        return is_shown_so or has_percent_signs(column.cells)

    def _note_how_read(self) -> None:
        """Note the header's row, and what became of each column, for the receipt."""
        how = self.grid.how
        how.header_row = self.header_row
        for column in dict.fromkeys((*self.as_written, *self.columns)):
            name = shown(column.name)
            if column.meaning:
                how.columns[name] = column.read_as or ""
            elif column.is_ignored:
                how.ignored_columns.append(name)
            elif column.header:
                how.unknown_columns.append(name)
            elif not column.is_empty:
                how.unknown_columns.append(f"({name})")


def _is_named_p_value(column: Column) -> bool:
    return not column.given and squash(column.header).endswith("pvalue")


def _names_by_field(columns: Iterable[Column]) -> dict[str, str]:
    """Return the file's own name for the field of each column."""
    return {
        meaning.field: column.name for column, meaning in meanings_of(columns).items()
    }


def _values_by_row(
    group: Sequence[Column], values: Mapping[Column, Floats], row_count: int
) -> list[Values]:
    """Return each row's values in a group of columns, without the missing ones."""
    by_field = {
        meaning.field: values[column]
        for column, meaning in meanings_of(group).items()
        if column in values
    }
    rows: list[Values] = [{} for _ in range(row_count)]
    for field, numbers in by_field.items():
        is_present = present(numbers)
        rows_with_value = compress(rows, is_present.tolist())
        for row, value in zip(
            rows_with_value, numbers[is_present].tolist(), strict=True
        ):
            row[field] = value
    return rows

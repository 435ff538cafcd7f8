"""From a grid and its header to records."""

from collections.abc import Mapping, Sequence
from functools import cache
from itertools import compress

from backtests.series import Floats, present
from tailwatch.days.fields import Values
from tailwatch.problems import ColumnView, Invalid, shown
from tailwatch.reading.amounts import common_units
from tailwatch.reading.columns import Trouble, columns_of, grant, listed, name_columns
from tailwatch.reading.dates import read_dates
from tailwatch.reading.faults import Faults
from tailwatch.reading.grid import MOST_COLUMNS, Column, Grid, blank, text_of
from tailwatch.reading.header import Header
from tailwatch.reading.limits import Limits, too_many_rows
from tailwatch.reading.names import squash
from tailwatch.reading.numbers import has_percent_signs, read_numbers, sample_numbers
from tailwatch.reading.pivot import find_roles, pivot
from tailwatch.reading.proposal import described, propose, suspects
from tailwatch.reading.records import Part, Reading, Record
from tailwatch.reading.rows import Body, filled_rows
from tailwatch.remedies import CURL_HINT, Step
from tailwatch.schemas.findings import Finding
from tailwatch.schemas.layouts import LOSS_FIELDS, Layout, Wish
from tailwatch.schemas.submissions import HowRead

KEYS = ("date", "portfolio")
NO_HEADER = "No header row was found. A table needs a row that names its columns, above rows with dates."


class Table:
    """Reads one grid."""

    def __init__(
        self,
        grid: Grid,
        header: Header,
        options: Layout,
        limits: Limits,
        faults: Faults,
    ) -> None:
        if len(header.names) >= MOST_COLUMNS and any(header.names[MOST_COLUMNS - 1 :]):
            raise Invalid(
                f"The header has too many columns; the most is {MOST_COLUMNS - 1}.{CURL_HINT}"
            )
        self.grid, self.header, self.options, self.limits, self.faults = (
            grid,
            header,
            options,
            limits,
            faults,
        )
        self.header_row = (
            (header.end + grid.first_row - 1 or None) if header.rows else None
        )
        sample = [
            row
            for _, row in filled_rows(
                grid.top[header.end :], header, len(header.names), 0
            )
        ]
        self.columns = self.as_written = columns_of(header.names, sample)
        self.body = Body(grid, header, self.columns, limits)
        self.proposal: dict[Column, str] | None = None
        self.unmet: list[Wish] = []
        faults.describe = self.describe

    def describe(self) -> list[ColumnView]:
        every = [
            *self.as_written,
            *(
                c
                for c in self.columns
                if c not in self.as_written and c.field not in KEYS
            ),
        ]
        return described(
            every, propose(self.columns, ()) if self.proposal is None else self.proposal
        )

    def read(self, wishes: Sequence[Wish]) -> Reading:
        self.unmet = grant(self.columns, wishes)
        troubles = name_columns(self.columns)
        dated = any(column.field == "date" for column in self.columns)
        if is_long := dated and find_roles(self.columns):
            self._refuse(self._split_by(self._splitter()))
            self._fill()
            self.columns = pivot(self.columns, self.limits, self.faults)
            self.unmet = grant([c for c in self.columns if not c.given], self.unmet)
            troubles = name_columns(self.columns)
        self._refuse(self._missing_columns() + troubles)
        if not is_long:
            self._fill()
        reading = self._records()
        if not self.faults.count:
            self._refuse(
                self._nothing_usable(reading) or self._repeated_dates(reading.records)
            )
        return reading

    def _fill(self) -> None:
        read, dead = (
            [c for c in self.columns if c.meaning],
            self.grid.uncalculated(self.header.end),
        )
        for column in (column for column in read if column.position in dead):
            message = (
                f"The formulas in {listed([column])} were never calculated, so their results are not "
                "in the file."
            )
            remedy = "Open the workbook in a spreadsheet program, let it calculate, and save it."
            self.faults.refuse(dead[column.position], column.name, message, remedy)
        self.body.fill(read, self.faults)
        if not read[0].rows:
            self.faults.raise_any()
            raise Invalid(
                f"There are no rows under the header.{CURL_HINT}",
                columns=self.describe(),
            )

    def _refuse(self, troubles: Sequence[Trouble]) -> None:
        """One step settles all the troubles."""
        if not troubles:
            return
        for trouble in (trouble for trouble in troubles if trouble.remedy):
            self.proposal = {}
            self.faults.refuse(self.header_row, None, trouble.message, trouble.remedy)
        self.proposal = propose(
            self.columns,
            [c for each in troubles for c in each.columns],
            self._splitter(),
        )
        wishes = [f"{column.name}={field}" for column, field in self.proposal.items()]
        step = Step(option="column", values=wishes or ["HEADER=FIELD"])
        remedy = (
            "Check this proposal, and send it with the file:"
            if wishes
            else "Say what each column is with"
        )
        more = f" There are {len(troubles) - 2} more such doubts." * (len(troubles) > 3)
        message = (
            " ".join(trouble.message for trouble in troubles[: 2 if more else 3]) + more
        )
        name = next(
            (trouble.columns[-1].name for trouble in troubles if trouble.columns), None
        )
        self.faults.refuse(self.header_row, name, message, f"{remedy} {step}.", step)

    def _missing_columns(self) -> list[Trouble]:
        """A saved column may be absent, unless another may be standing in for it under a new name."""
        by_name = {
            column.field
            for column in self.columns
            if column.meaning and not column.given
        }
        needed = [
            wish
            for wish in self.unmet
            if not wish.saved
            or LOSS_FIELDS.get(wish.field, wish.field) in by_name
            or (wish.field != "ignore" and suspects(self.columns))
        ]
        return [
            Trouble(
                [],
                f"The file has no column {shown(wish.header)!r}, which was named as {wish.field}.",
            )
            for wish in needed
        ]

    def _unread(self) -> list[Column]:
        return [
            c
            for c in self.columns
            if not (c.meaning or c.given) and (c.header or any(c.sample))
        ]

    def _nothing_usable(self, reading: Reading) -> list[Trouble]:
        if not self._unread() or any(record.values for record in reading.records):
            return []
        message = f"No P&L or forecast could be read, and nothing says what is in {listed(self._unread())}."
        return [Trouble([], message if self.header.rows else NO_HEADER)]

    def _repeated_dates(self, records: Sequence[Record]) -> list[Trouble]:
        """If one unread column would tell the rows of a date apart, that column is the fault."""
        repeat = self._unread() and len(
            {(each.portfolio, each.date) for each in records}
        ) <= 0.9 * len(records)
        return self._split_by(self._splitter()) if repeat else []

    def _split_by(self, column: Column | None) -> list[Trouble]:
        message = "Dates repeat, with one row for each value of the column"
        return [Trouble([column], f"{message} {listed([column])}.")] if column else []

    def _splitter(self) -> Column | None:
        """The unread column of fewest values that gives each row of a date its own."""
        keys, unread = (
            [c for c in self.columns if c.field in (*KEYS, "measure", "level")],
            self._unread()[:12],
        )
        if not (keys and unread) or self.columns is not self.as_written:
            return None
        self.body.fill([*keys, *unread], Faults())
        days = list(zip(*(column.cells for column in keys), strict=True))
        if len(set(days)) > 0.9 * len(days):
            return None
        is_one_day = len(set(days)) == 1  # then each row has a value of its own
        kinds = {column: len(set(column.cells)) for column in unread}
        named = [
            c
            for c in unread
            if 2 * kinds[c] <= len(days)
            or (is_one_day and sample_numbers(c.sample) is None)
        ]
        splitters = (
            column
            for column in named
            if len(set(zip(days, column.cells, strict=True))) == len(days)
        )
        return min(splitters, key=kinds.__getitem__, default=None)

    def _by_portfolio(self) -> dict[str | None, list[Column]]:
        """A column that belongs to no portfolio is shared by all, unless they have their own of its field."""
        groups: dict[str | None, list[Column]] = {}
        owning = [column for column in self.columns if column.owner]
        is_named = getattr(self.options, "portfolio", None) or any(
            c.field == "portfolio" for c in self.columns
        )
        figures = sum(
            bool(column.meaning and column.meaning.is_figure) for column in self.columns
        )
        if (
            is_named
            and len({c.owner for c in owning}) == 1
            and sum(not c.given for c in owning) == figures
        ):
            for column in (
                owning
            ):  # a word that every figure shares, as in "Gross P&L" and "Gross VaR 99"
                column.owner = None
        for column in self.columns:
            if column.meaning and column.meaning.is_figure:
                groups.setdefault(column.owner, []).append(column)
        owned = {column.field for column in self.columns if column.owner}
        if owned and owned.isdisjoint(column.field for column in groups.get(None, ())):
            shared = groups.pop(None, [])
            return {owner: own + shared for owner, own in groups.items()}
        return groups or {None: []}

    def _records(self) -> Reading:
        keys, how, faults = (
            {c.field: c for c in self.columns if c.field in KEYS},
            self.grid.how,
            self.faults,
        )
        rows, groups = keys["date"].rows, self._by_portfolio()
        faults.names = {"date": keys["date"].name}
        dates, how.date_order = read_dates(
            keys["date"].cells, rows, self.options.date_order, self.grid.epoch, faults
        )
        names = (
            [*map(cache(text_of), keys["portfolio"].cells)]
            if "portfolio" in keys
            else [""] * len(rows)
        )
        figures = [
            column
            for column in self.columns
            if column.meaning and column.meaning.is_figure
        ]
        point_is_usual = how.delimiter in ("comma", "space")
        values, how.decimal = read_numbers(
            figures, self.options.decimal, point_is_usual, faults
        )
        beside = [
            c
            for c in self.as_written
            if c not in self.columns and not (c.meaning or c.given)
        ]
        doubtful = suspects([*self.columns, *beside])
        reading = Reading(
            [],
            how,
            {o: self._part(o, group, doubtful) for o, group in groups.items()},
            self.body.notes,
        )
        if doubtful and (
            guesses := [
                f"{c.name}={field}" for c, field in propose(self.columns, ()).items()
            ]
        ):
            message = f"The unread columns may be these, as `column` takes them: {shown(guesses, 1000)}."
            reading.notes.append(Finding(code="proposed_columns", message=message))
        for column in (*self.as_written, *self.columns):
            column.cells = ()  # the records take their place in memory
        for owner, group in groups.items():
            by_row = _by_row(
                {c.field or "": values[c] for c in group if c in values}, len(rows)
            )
            if owner is None:
                reading.records += map(
                    Record, rows, [name or None for name in names], dates, by_row
                )
            else:  # such a row stands for all the portfolios, so one that has nothing in it has no row
                reading.records += (
                    Record(row, owner, day, own)
                    for row, day, own in zip(rows, dates, by_row, strict=True)
                    if own
                )
            if len(reading.records) > self.limits.max_submission_rows:
                raise too_many_rows(self.limits)
        faults.names = {
            field: column.name for field, column in keys.items() if field
        } | reading.part("").names
        self._tell(how)
        return reading

    def _part(
        self, owner: str | None, group: Sequence[Column], doubtful: Sequence[Column]
    ) -> Part:
        owners = {column.owner.casefold() for column in self.columns if column.owner}

        def is_own(column: Column) -> bool:
            named = {each for each in owners if each in column.header.casefold()}
            return not (owner and named) or owner.casefold() in named

        pit = next((column for column in group if column.field == "pit"), None)
        return Part(
            names={column.field or "": column.name for column in group},
            given=frozenset(column.name for column in group if column.given),
            units=common_units(group, self.header_row, self.faults),
            losses=frozenset(
                c.meaning.field for c in group if c.meaning and c.meaning.loss
            ),
            unread=tuple(column.name for column in doubtful if is_own(column)),
            ignored=tuple(
                c.name for c in self.columns if c.given and not c.meaning and is_own(c)
            ),
            pit_in_percent_signs=pit is not None and self._in_percent_signs(pit),
            pit_named_p_value=pit is not None
            and not pit.given
            and squash(pit.header).endswith("pvalue"),
        )

    def _in_percent_signs(self, column: Column) -> bool:
        as_shown = (
            column in self.as_written
            and column.position in self.grid.shown_as_percent(self.header.end)
        )
        return as_shown or has_percent_signs(column.cells)

    def _tell(self, how: HowRead) -> None:
        how.header_row = self.header_row
        for column in dict.fromkeys((*self.as_written, *self.columns)):
            name = shown(column.name)
            if column.meaning:
                how.columns[name] = column.read_as or ""
            elif column.given:
                how.ignored_columns.append(name)
            elif column.header or not all(map(blank, column.sample)):
                how.unknown_columns.append(name if column.header else f"({name})")


def _by_row(columns: Mapping[str, Floats], length: int) -> list[Values]:
    rows: list[Values] = [{} for _ in range(length)]
    for field, column in columns.items():
        known = present(column)
        for row, value in zip(
            compress(rows, known.tolist()), column[known].tolist(), strict=True
        ):
            row[field] = value
    return rows

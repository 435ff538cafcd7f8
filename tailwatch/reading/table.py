"""From rows of cells under a header to records, whether the cells came from text or from a workbook."""

import re
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from functools import cache
from itertools import compress

from backtests.series import Floats, present
from tailwatch.days.fields import MEASURES, Values
from tailwatch.problems import Invalid, shown
from tailwatch.reading.dates import SPREADSHEET_EPOCH, read_dates
from tailwatch.reading.headers import MOST_COLUMNS, currency_of, field_of, squash
from tailwatch.reading.limits import Limits, too_many_rows
from tailwatch.reading.numbers import read_numbers
from tailwatch.reading.records import Faults, Reading, Record
from tailwatch.schemas.submissions import HowRead, ReadingOptions

NO_HEADER = "No header row was found. A table needs a row that names its columns, one of them `date`."


@dataclass(frozen=True)
class Table:
    header: Sequence[object]
    header_row: int
    body: Iterable[Sequence[object]]
    how: HowRead
    epoch: date = SPREADSHEET_EPOCH
    shown_as_percent: Collection[int] = ()  # columns whose cells hold 0.5 and show 50%


def _blank(cell: object) -> bool:
    return cell is None or (isinstance(cell, str) and not cell.strip())


def _overflows(extra: Sequence[object]) -> bool:
    return extra.count(None) < len(extra) and not all(map(_blank, extra))


def _may_be_split(row: Sequence[object]) -> bool:
    """Whether two neighbouring cells could be one number cut at its comma."""
    return bool(re.search(r"(?<![^,])[^,\d]*\d+,\d", ",".join(map(str, row))))


def _positions(table: Table, header: Sequence[object], faults: Faults) -> dict[str, int]:
    """Where each field stands. Notes the unknown columns, and faults the unclear ones."""
    fields = [None if _blank(name) else field_of(name) for name in header]
    if "portfolio" in (names := list(map(squash, header))):  # it outranks a `desk` or `book` beside it
        fields = [
            None if f == "portfolio" and name != "portfolio" else f
            for f, name in zip(fields, names, strict=True)
        ]
    positions: dict[str, int] = {}
    for position, (field, cell) in enumerate(zip(fields, header, strict=True)):
        name = f"(column {position + 1})" if _blank(cell) else str(cell).strip()
        if field in MEASURES and not any(other and other.startswith(f"{field}_") for other in fields):
            remedy = f"Put the confidence level in its name, as in {field}_99 or {field}_97.5."
            faults.add(
                table.header_row,
                name,
                None,
                "The column has no confidence level from 50% to below 100%.",
                remedy,
            )
        elif field is None or field in MEASURES:
            table.how.unknown_columns.append(shown(name))
        elif field in positions:
            message = f"The column {shown(faults.columns[field])!r} is {field} too."
            faults.add(table.header_row, name, None, message, "Remove or rename one of the two.")
        else:
            positions[field], faults.columns[field] = position, name
            table.how.columns[shown(name)] = field
    if len(currencies := sorted(set(filter(None, map(currency_of, faults.columns.values()))))) > 1:
        message = f"The columns are in different currencies: {' and '.join(currencies)}."
        faults.add(table.header_row, None, None, message, "Send all amounts in one currency.")
    return positions


def _cells(
    table: Table, width: int, positions: Sequence[int], limits: Limits, faults: Faults
) -> tuple[list[int], list[list[object]]]:
    """The numbers of the rows that hold data, and the cells of each wanted column."""
    numbers: list[int] = []
    cells: list[object] = []  # row after row
    lengths, doubtful, most = set(), [], limits.max_submission_rows
    remedy = "Quote values that hold the delimiter, and keep empty cells."
    filled = (
        (number, row)
        for number, row in enumerate(table.body, start=table.header_row + 1)
        if row and not (_blank(row[0]) and all(map(_blank, row))) and row != table.header
    )
    for count, (number, row) in enumerate(filled):
        if count == most:
            raise too_many_rows(limits)
        length = len(row)
        if length < width or (length > width and _overflows(row[width:])):
            message = f"The row has {'fewer' if length < width else 'more'} cells than the header's {width}."
            faults.add(number, None, None, message, remedy)
            continue
        numbers.append(number)
        lengths.add(length)
        if length > len(table.header) and table.how.delimiter == "comma" and _may_be_split(row):
            doubtful.append(number)
        cells.extend(map(row.__getitem__, positions))
    if len(lengths) > 1 or len(numbers) < 5:  # else every row ends in a spare delimiter
        for number in doubtful:
            faults.add(number, None, None, f"The row has more cells than the header's {width}.", remedy)
    return numbers, [cells[place :: len(positions)] for place in range(len(positions))]


def _name(cell: object) -> str | None:
    return (
        None
        if _blank(cell)
        else str(int(cell) if isinstance(cell, float) and cell.is_integer() else cell).strip()
    )


def _by_row(columns: Mapping[str, Floats], length: int) -> list[Values]:
    rows: list[Values] = [{} for _ in range(length)]
    for field, column in columns.items():
        known = present(column)
        for row, value in zip(compress(rows, known.tolist()), column[known].tolist(), strict=True):
            row[field] = value
    return rows


def read_table(table: Table, options: ReadingOptions, limits: Limits, faults: Faults) -> Reading:
    width = max(position for position, name in enumerate(table.header) if not _blank(name)) + 1
    if width >= MOST_COLUMNS:
        hint = " If you sent it with `curl -d`, which drops line ends, use `--data-binary`."
        raise Invalid(f"The header has too many columns; the most is {MOST_COLUMNS - 1}.{hint}")
    positions = _positions(table, table.header[:width], faults)
    rows, cells = _cells(table, width, list(positions.values()), limits, faults)
    if not rows:
        faults.raise_any()
        raise Invalid(
            "There are no rows under the header. With curl, use `--data-binary`: `-d` drops line ends."
        )
    columns, how = dict(zip(positions, cells, strict=True)), table.how
    dates, how.date_order = read_dates(columns.pop("date"), rows, options.date_order, table.epoch, faults)
    names = list(map(cache(_name), columns.pop("portfolio", [None] * len(rows))))
    signs = any(isinstance(cell, str) and "%" in cell for cell in columns.get("pit", ()))
    signs |= positions.get("pit") in table.shown_as_percent
    values, how.decimal = read_numbers(columns, rows, options.decimal, how.delimiter == "comma", faults)
    del columns, cells  # the records take their place in memory
    records = list(map(Record, rows, names, dates, _by_row(values, len(rows))))
    how.header_row = table.header_row
    return Reading(
        records,
        how,
        pit_in_percent_signs=signs,
        pit_named_p_value=squash(faults.columns.get("pit")) == "pvalue",
    )

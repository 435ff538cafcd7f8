"""Turns a table with one row for each measure or level into one with a column for each.

The first kind is called a *long* table. A *day* here is one date of one portfolio, and
is known by its index among the table's days.
"""

import re
from collections.abc import Iterable, Sequence
from enum import StrEnum
from typing import NamedTuple

from tailwatch.days.fields import MEASURES
from tailwatch.problems import Invalid
from tailwatch.reading.columns import columns_of
from tailwatch.reading.faults import Faults
from tailwatch.reading.grid import (
    KEY_FIELDS,
    MOST_COLUMNS,
    TOP_ROWS,
    Column,
    blank,
    text_of,
)
from tailwatch.reading.levels import NUMBER, level_of
from tailwatch.reading.limits import Limits, too_many_values
from tailwatch.reading.names import (
    LONGEST_NAME,
    Meaning,
    capital_meaning_of,
    meaning_of,
    squash,
    stated_units,
    units_in,
)
from tailwatch.reading.numbers import is_number, sample_numbers

# Patterns for whole names, as `squash` leaves them.
_LEVEL_NAME = re.compile(
    r"(var)?(confidence|conf|cl|level|confidencelevel|conflevel|alpha|quantile|tau"
    r"|prob(ability)?)"
)
_VALUE_NAME = re.compile(r"(value|amount)s?([a-z]{3}[a-z]*)?")

# A new column's cells by day, each after the number of the row that it came from. The
# pairs are plain tuples, which are faster to make than named ones.
_CellsByDay = dict[int, tuple[int, object]]


class Role(StrEnum):
    """What a column of a long table says about its row. It is the column's field."""

    MEASURE = "measure"
    LEVEL = "level"
    VALUE = "value"
    UNIT = "unit"


class _Kind(NamedTuple):
    """The texts with which a row says what its value is. Any may be empty."""

    measure: str
    level: str
    unit: str


def find_roles(columns: Sequence[Column]) -> bool:
    """Mark the columns that hold a measure's name, level, value and unit.

    Return whether the table is long. It is if it has measures and values, or if it has
    levels for a column such as "VaR".
    """
    without_level = [column for column in _unknown(columns) if _lacks_level(column)]
    has_figures = any(column.is_figure for column in columns)
    if not has_figures and not _has(columns, Role.MEASURE):
        # There may be two, such as "Actual" in one column and "P&L" in the next.
        naming = list(filter(_names_figures, _unknown(columns)))
        if not naming and not any(column.optional for column in columns):
            naming = list(filter(_names_capital_figures, _unknown(columns)))
        for column in naming[:2]:
            column.meaning = Meaning(Role.MEASURE.value)

    if _has(columns, Role.MEASURE):
        _mark(columns, Role.LEVEL, filter(_may_hold_levels, _unknown(columns)))
        _mark(columns, Role.VALUE, _value_candidates(_unknown(columns)))
        _mark(columns, Role.UNIT, filter(_holds_units, _unknown(columns)))
        return _has(columns, Role.VALUE)

    if without_level:
        _mark(columns, Role.LEVEL, filter(_holds_levels, _unknown(columns)))
    if not _has(columns, Role.LEVEL):
        return False
    for column in without_level:
        column.meaning = meaning_of(column.header[:LONGEST_NAME])
    return True


def _unknown(columns: Sequence[Column]) -> list[Column]:
    return [column for column in columns if column.is_unknown]


def _has(columns: Sequence[Column], role: Role) -> bool:
    return any(column.field == role for column in columns)


def _mark(columns: Sequence[Column], role: Role, candidates: Iterable[Column]) -> None:
    """Give a role to its one candidate, unless there are more or a column has it."""
    found = list(candidates)
    if len(found) == 1 and not _has(columns, role):
        found[0].meaning = Meaning(role.value)


def _distinct_texts(column: Column) -> set[str]:
    return {text_of(cell)[:LONGEST_NAME] for cell in column.sample} - {""}


def _lacks_level(column: Column) -> bool:
    """Return whether a column is named as a VaR or ES, and lacks only its level."""
    meaning = meaning_of(column.header[:LONGEST_NAME])
    return meaning is not None and meaning.field in MEASURES and not meaning.doubt


def _names_figures(column: Column) -> bool:
    """Return whether any of the column's cells is the name of a figure."""
    meanings = map(meaning_of, _distinct_texts(column))
    return any(meaning and meaning.is_figure for meaning in meanings)


def _names_capital_figures(column: Column) -> bool:
    """Return whether any of the column's cells is the name of a capital figure."""
    return any(map(capital_meaning_of, _distinct_texts(column)))


def _may_hold_levels(column: Column) -> bool:
    """Return whether a column is named as levels, and has no number that is not one."""
    if not _LEVEL_NAME.fullmatch(squash(column.header)):
        return False
    return all(
        level_of(NUMBER.findall(text), surely_a_level=True).value is not None
        for text in _distinct_texts(column)
        if is_number(text)
    )


def _holds_levels(column: Column) -> bool:
    """Return whether a column may hold levels, and does hold at least one."""
    return _may_hold_levels(column) and any(map(is_number, _distinct_texts(column)))


def _holds_units(column: Column) -> bool:
    texts = _distinct_texts(column)
    return bool(texts) and all(map(stated_units, texts))


def _value_candidates(columns: Sequence[Column]) -> list[Column]:
    """Return the columns of numbers with a name such as "Value", or else all."""
    numeric = [
        column
        for column in columns
        if _distinct_texts(column) and sample_numbers(column.sample) is not None
    ]
    named = [
        column for column in numeric if _VALUE_NAME.fullmatch(squash(column.header))
    ]
    return named or numeric


def pivot(columns: Sequence[Column], limits: Limits, faults: Faults) -> list[Column]:
    """Return a long table's date and portfolio, then a new column for each measure.

    The columns must have their cells. Each new cell keeps the number of the row that it
    came from. The measures' columns have names, but no meanings yet.
    """
    by_field = {column.field: column for column in columns}
    keys = [by_field[field] for field in KEY_FIELDS if field in by_field]
    rows = keys[0].rows

    day_by_key: dict[tuple[object, ...], int] = {}
    days = []  # of each row
    first_rows: list[int] = []  # of each day
    row_keys = zip(*(column.cells for column in keys), strict=True)
    for row, key in zip(rows, row_keys, strict=True):
        day = day_by_key.setdefault(key, len(first_rows))
        if day == len(first_rows):
            first_rows.append(row)
        days.append(day)

    measures = _cells_by_measure(columns, rows, days, faults)
    _join_spellings(measures)
    if len(measures) * len(first_rows) > limits.max_submission_values:
        raise too_many_values(limits)

    key_names = [column.header or column.name_by_position for column in keys]
    pivoted = columns_of([*key_names, *measures], sample=[])
    for place, old in enumerate(keys):
        new = pivoted[place]
        new.meaning = old.meaning
        new.given = True
        new.cells = [key[place] for key in day_by_key]
        new.rows = first_rows
    # A last measure that has no name has no column.
    for new, cells in zip(pivoted[len(keys) :], measures.values(), strict=False):
        pairs = [cells.get(day) or (row, None) for day, row in enumerate(first_rows)]
        new.rows = [row for row, _ in pairs]
        new.cells = [cell for _, cell in pairs]
    for new in pivoted:
        new.sample = list(new.cells[:TOP_ROWS])
    return pivoted


def _cells_by_measure(
    columns: Sequence[Column], rows: Sequence[int], days: Sequence[int], faults: Faults
) -> dict[str, _CellsByDay]:
    """Sort the cells of figures by the name of the new column that each belongs in.

    Add a fault for each cell that contradicts an earlier one.
    """
    measures = _texts(columns, Role.MEASURE, len(rows))
    levels = _texts(columns, Role.LEVEL, len(rows))
    units = _texts(columns, Role.UNIT, len(rows))
    kinds = list(zip(measures, levels, units, strict=True))
    distinct_kinds = dict.fromkeys(kinds)
    if len(distinct_kinds) >= MOST_COLUMNS:
        raise Invalid(
            f"The table names too many measures; the most is {MOST_COLUMNS - 1}."
        )

    by_name: dict[str, _CellsByDay] = {}
    for column in columns:
        if not (column.is_figure or column.field == Role.VALUE):
            continue
        by_kind = {}
        for kind in distinct_kinds:
            by_kind[kind] = by_name.setdefault(_new_name(column, _Kind(*kind)), {})
        for row, day, kind, cell in zip(rows, days, kinds, column.cells, strict=True):
            cells = by_kind[kind]
            earlier_row, earlier_cell = cells.setdefault(day, (row, cell))
            if earlier_row != row and blank(earlier_cell):
                cells[day] = (row, cell)
            elif earlier_cell != cell and not blank(cell):
                message = (
                    f"Row {earlier_row} gives another value "
                    "for the same portfolio, date and measure."
                )
                remedy = "Send each measure once for each day."
                faults.add(row, column.name, cell, message, remedy)
    return by_name


def _texts(columns: Sequence[Column], role: Role, row_count: int) -> Iterable[str]:
    """Return each row's text in the columns that have this role, or "" if none has."""
    parts = [map(text_of, column.cells) for column in columns if column.field == role]
    if not parts:
        return [""] * row_count
    return (" ".join(texts).strip() for texts in zip(*parts, strict=True))


def _new_name(column: Column, kind: _Kind) -> str:
    """Return a name such as "VaR 99 (EUR)" for a column's cells in rows of one kind."""
    if column.field == Role.VALUE:
        name = kind.measure
        meaning = meaning_of(name[:LONGEST_NAME])
        units = kind.unit or str(units_in(column.header))
    else:
        name = column.header
        meaning = column.meaning
        units = kind.unit

    if meaning and meaning.field in MEASURES and is_number(kind.level):
        name += f" {kind.level}"
        if kind.level.isdigit() and int(kind.level) <= 10:
            name += "%"  # or else "VaR 1" could be a horizon
    if units:
        name += f" ({units})"
    return name


def _join_spellings(measures: dict[str, _CellsByDay]) -> None:
    """Join the measures whose names have one meaning, if they never share a day.

    One desk may write "P&L" and another "PnL".
    """
    first_names: dict[Meaning, str] = {}
    for name in list(measures):
        meaning = meaning_of(name[:LONGEST_NAME])
        if meaning is None or meaning.field in MEASURES:
            continue
        earlier = measures[first_names.setdefault(meaning, name)]
        if earlier.keys().isdisjoint(measures[name]):
            earlier.update(measures.pop(name))

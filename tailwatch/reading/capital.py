"""Reads the columns that only their headers name as capital figures.

Beside figures that are backtested, such a column is *optional*. The table is read as if
it were unknown, and it is then added if it can be. If not, it is left out with a
finding, and is never a fault. A bank's export may hold such a column for its own ends,
and that must not cost it a day's backtest. `tailwatch.intake.capital` keeps to the same
rule.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from backtests.series import Floats
from tailwatch.days.fields import LARGEST_AMOUNT
from tailwatch.problems import Invalid, shown
from tailwatch.reading.faults import Faults
from tailwatch.reading.grid import Column
from tailwatch.reading.names import LONGEST_NAME, capital_meaning_of, stated_units
from tailwatch.reading.numbers import read_numbers
from tailwatch.schemas.findings import Finding
from tailwatch.schemas.submissions import Options


class Unusable(Exception):
    """An optional column cannot be read. The message says why, and what to do."""


def left_out(name: str, why: str, portfolio: str | None = None) -> Finding:
    """Return the finding that the capital figures of a column were not stored."""
    message = f"Capital figures in {shown(name)!r} were left out. {why}"
    return Finding(code="capital_left_out", portfolio=portfolio, message=message)


def mark_optional(columns: Sequence[Column]) -> None:
    """Mark each unread column whose header names a capital figure, and its owner."""
    owners = sorted({column.owner for column in columns if column.owner})
    for column in columns:
        if not column.is_unknown or column.owner:
            continue
        header = column.header[:LONGEST_NAME]
        column.optional = capital_meaning_of(header)
        for owner in owners:
            if column.optional is None and owner in header:
                column.optional = capital_meaning_of(header.replace(owner, " ", 1))
                if column.optional:
                    column.owner = owner


def worth_filling(columns: Sequence[Column]) -> list[Column]:
    """Return the optional columns, but at most one for each portfolio and field.

    Rivals are all left out, so a header that repeats a name costs no memory.
    """
    by_claim = {
        (column.owner, column.optional.field): column
        for column in columns
        if column.optional
    }
    return list(by_claim.values())


def take_optional_units(columns: Sequence[Column]) -> None:
    """Give each optional column the units in its first cell, if that states any."""
    for column in columns:
        if column.optional:
            units = stated_units(column.cells[0]) or column.optional.units
            column.optional = replace(column.optional, units=units)


def check_claim(column: Column, columns: Sequence[Column]) -> None:
    """Raise Unusable unless an optional column has one owner and no rival."""
    field = _claimed_field(column)
    if column.owner is None and any(each.owner and each.is_figure for each in columns):
        raise Unusable(f"The header names no portfolio. Name it as PORTFOLIO:{field}.")
    for other in columns:
        is_rival = other.owner == column.owner and _claimed_field(other) == field
        if is_rival and other is not column:
            raise Unusable(
                f"The column {shown(other.name)!r} could be {field} too. "
                "Name one of them as `ignore`."
            )


def _claimed_field(column: Column) -> str | None:
    """Return the field that a column is read as, or may yet be."""
    if column.optional:
        return column.optional.field
    return column.field


def optional_values(
    column: Column, options: Options, *, point_is_usual: bool
) -> Floats:
    """Return an optional column's values, or raise Unusable at its first fault."""
    faults = Faults()
    values, _ = read_numbers([column], options, faults, point_is_usual=point_is_usual)
    try:
        faults.raise_any()
    except Invalid as refusal:
        first = refusal.errors[0]
        raise Unusable(f"Row {first.row}: {first.message} {first.remedy}") from None
    if (np.abs(values[column]) > LARGEST_AMOUNT).any():
        raise Unusable("A value is absurdly large. Correct it.")
    return values[column]

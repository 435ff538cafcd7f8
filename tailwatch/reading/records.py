"""The result of reading a file, whatever its format."""

import math
from dataclasses import dataclass, field
from datetime import date

from tailwatch.days.fields import Values
from tailwatch.days.units import Units
from tailwatch.schemas.findings import Finding
from tailwatch.schemas.submissions import HowRead


@dataclass(slots=True)
class Record:
    """One portfolio's figures for one day, as a row of the file gave them."""

    row: int
    portfolio: str | None  # None if the row names none
    date: date | None  # None if it could not be read, which is a fault already
    values: Values


@dataclass(frozen=True)
class Part:
    """What the header says about one portfolio's values."""

    # The file's own name for each field.
    names: dict[str, str] = field(default_factory=dict)
    # Those of the names that the sender gave a field.
    given: frozenset[str] = frozenset()
    units: Units = field(default_factory=Units)
    # The P&L fields whose columns are named as losses.
    losses: frozenset[str] = frozenset()
    # The fields whose columns the sender has named as negative.
    negatives: frozenset[str] = frozenset()
    # The units of each capital figure's column, which have no share in `units`.
    capital_units: dict[str, Units] = field(default_factory=dict)
    # The capital fields that are left out if they are at fault, and refuse no file.
    optional: frozenset[str] = frozenset()
    # False if the portfolio shares each row with others, so blank cells are no day.
    has_own_rows: bool = True
    # For each column that may flag exceptions, whether it flags each of its first rows.
    flags: dict[str, dict[int, bool]] = field(default_factory=dict)
    # The columns that look like P&L or risk, and were left out.
    unread: tuple[str, ...] = ()
    # The columns that the sender said to leave out.
    ignored: tuple[str, ...] = ()
    # Such PITs have been divided by 100 already.
    pit_in_percent_signs: bool = False
    pit_named_p_value: bool = False


@dataclass
class Reading:
    """A file's records, with how they were read and what was noticed on the way."""

    records: list[Record]
    how: HowRead
    # By portfolio. The key None stands for any other portfolio.
    parts: dict[str | None, Part] = field(default_factory=dict)
    # The findings made while reading. `findings` adds those that follow from the rest.
    notes: list[Finding] = field(default_factory=list)
    # The decimal marks and orders of dates that the cells bear out, by option.
    evident: dict[str, set[str]] = field(default_factory=dict)

    def settled_options(self) -> dict[str, str]:
        """Return the decimal mark and the order of dates, where the file shows one.

        Whole numbers show no mark, and two sheets may show different ones.
        """
        return {
            name: min(values)
            for name, values in self.evident.items()
            if len(values) == 1
        }

    def part(self, portfolio: str) -> Part:
        """Return what the header says about this portfolio's values."""
        return self.parts.get(portfolio) or self.parts.get(None) or Part()

    @property
    def findings(self) -> list[Finding]:
        """Return all the findings about the file as a whole."""
        findings = []
        if self.how.unknown_columns:
            names = ", ".join(self.how.unknown_columns)
            message = f"These columns are unknown and were not read: {names}."
            findings.append(Finding(code="unknown_column", message=message))
        left_out = [note for note in self.notes if note.code == "cells_left_out"]
        if left_out:
            message = " ".join(note.message for note in left_out)
            findings.append(Finding(code="cells_left_out", message=message))
        findings += [note for note in self.notes if note.code != "cells_left_out"]
        unnamed = [record.row for record in self.records if record.portfolio is None]
        if 0 < len(unnamed) < len(self.records):
            message = (
                "Some rows name no portfolio and went to the default one "
                f"({len(unnamed):,} in all, from row {unnamed[0]})."
            )
            findings.append(Finding(code="unnamed_portfolio", message=message))
        return findings


def as_float(number: float) -> float:
    """Return a number as a float: infinity if it is too large, and 0.0 for -0.0."""
    if abs(number) > 1e308:
        return math.inf
    return number + 0.0

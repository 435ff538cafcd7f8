"""What every format is read into."""

import math
from dataclasses import dataclass, field
from datetime import date

from tailwatch.days.fields import Values
from tailwatch.days.units import Units
from tailwatch.schemas.findings import Finding
from tailwatch.schemas.submissions import HowRead


@dataclass(slots=True)
class Record:
    row: int
    portfolio: str | None
    date: date | None  # None if it could not be read, which is a fault already
    values: Values


@dataclass(frozen=True)
class Part:
    """What the header says about one portfolio's values."""

    names: dict[str, str] = field(
        default_factory=dict
    )  # field → the file's own name for it
    given: frozenset[str] = (
        frozenset()
    )  # those of the names that the sender gave a field
    units: Units = field(default_factory=Units)
    losses: frozenset[str] = frozenset()  # P&L fields whose columns are named as losses
    unread: tuple[
        str, ...
    ] = ()  # columns that look like P&L or risk, and were left out
    ignored: tuple[str, ...] = ()  # columns that the sender said to leave out
    pit_in_percent_signs: bool = False  # such PITs have been divided by 100 already
    pit_named_p_value: bool = False


@dataclass
class Reading:
    records: list[Record]
    how: HowRead
    parts: dict[str | None, Part] = field(
        default_factory=dict
    )  # None stands for any other portfolio
    notes: list[Finding] = field(default_factory=list)

    def part(self, portfolio: str) -> Part:
        return self.parts.get(portfolio) or self.parts.get(None) or Part()

    @property
    def findings(self) -> list[Finding]:
        found = list(self.notes)
        if self.how.unknown_columns:
            message = f"These columns are unknown and were not read: {', '.join(self.how.unknown_columns)}."
            found.insert(0, Finding(code="unknown_column", message=message))
        unnamed = [record.row for record in self.records if record.portfolio is None]
        if 0 < len(unnamed) < len(self.records):
            message = f"Some rows name no portfolio and went to the default one ({len(unnamed):,} in all, "
            found.append(
                Finding(
                    code="unnamed_portfolio",
                    message=f"{message}from row {unnamed[0]}).",
                )
            )
        return found


def as_float(number: float) -> float:
    """Infinity for an integer too large to convert, and 0.0 for -0.0."""
    return math.inf if abs(number) > 1e308 else number + 0.0

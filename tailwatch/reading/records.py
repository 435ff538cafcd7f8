"""What every format is read into, and the list of faults that grows on the way."""

import math
from dataclasses import dataclass, field
from datetime import date

from tailwatch.days.fields import Values
from tailwatch.problems import Fault, Invalid, Problem, shown
from tailwatch.schemas.findings import Finding
from tailwatch.schemas.submissions import HowRead

MOST_FAULTS_SHOWN = 100


@dataclass(slots=True)
class Record:
    row: int
    portfolio: str | None
    date: date | None  # None if it could not be read, which is a fault already
    values: Values


@dataclass(frozen=True)
class Reading:
    records: list[Record]
    how: HowRead
    pit_in_percent_signs: bool = False  # such PITs have been divided by 100 already
    pit_named_p_value: bool = False

    @property
    def findings(self) -> list[Finding]:
        found = []
        if self.how.unknown_columns:
            message = f"These columns are unknown and were not read: {', '.join(self.how.unknown_columns)}."
            found.append(Finding(code="unknown_column", message=message))
        unnamed = [record.row for record in self.records if record.portfolio is None]
        if 0 < len(unnamed) < len(self.records):
            message = f"Some rows name no portfolio and went to the default one ({len(unnamed):,} in all, "
            found.append(Finding(code="unnamed_portfolio", message=f"{message}from row {unnamed[0]})."))
        return found


def as_float(number: float) -> float:
    """Infinity for an integer too large to convert, and 0.0 for -0.0."""
    return math.inf if abs(number) > 1e308 else number + 0.0


@dataclass
class Faults:
    """Counts every fault, and keeps those of the earliest rows."""

    columns: dict[str, str] = field(default_factory=dict)  # field → the file's own name for it
    count: int = 0
    _kept: list[tuple[int, int, str | None, object, str, str]] = field(default_factory=list)

    def add(self, row: int | None, name: str | None, value: object, message: str, remedy: str) -> None:
        self.count += 1
        self._kept.append((row or 0, self.count, name, value, message, remedy))
        if len(self._kept) > 10 * MOST_FAULTS_SHOWN:
            self._kept = sorted(self._kept)[:MOST_FAULTS_SHOWN]

    def raise_any(self, kind: type[Problem] = Invalid) -> None:
        if not self.count:
            return
        faults = [
            Fault(
                row=row or None,
                column=name and shown(self.columns.get(name, name)),
                field=name and shown(name),
                value=None if value is None else shown(value),
                message=message,
                remedy=remedy,
            )
            for row, _, name, value, message, remedy in sorted(self._kept)[:MOST_FAULTS_SHOWN]
        ]
        listed = f"; the first {len(faults)} are listed" if self.count > len(faults) else ""
        plural = "s" if self.count > 1 else ""
        first = faults[0]
        where = f"Row {first.row}: " if first.row else ""
        raise kind(
            f"Nothing was stored. The submission has {self.count:,} fault{plural}{listed}. "
            f"{where}{first.message} {first.remedy}",
            faults,
        )

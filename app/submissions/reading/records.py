"""What every format is read into, and the list of faults that grows on the way."""

from dataclasses import dataclass, field
from datetime import date

from app.observations.fields import Values
from app.problems import Fault, Invalid, Problem, shown

MOST_FAULTS_SHOWN = 100


@dataclass(slots=True)
class Record:
    row: int
    portfolio: str | None
    date: date | None  # None if it could not be read, which is a fault already
    values: Values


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

"""The faults of one file. A cause that recurs is one fault, however many rows it touches."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import NoReturn

from tailwatch.problems import ColumnView, Fault, Invalid, Problem, shown
from tailwatch.remedies import NOTHING_STORED, Step
from tailwatch.wording.display import counted

MOST_FAULTS_SHOWN = MOST_ROWS_SHOWN = 100
MOST_CAUSES = 1000
MOST_LISTED_APART = 3  # so few are easier to mend when each has its own row and value

_PARTICULARS = re.compile(r"'.*'|\".*\"|-?\d[\d.e+-]*")


@dataclass
class _Cause:
    count: int = 0
    faults: list[Fault] = field(default_factory=list)
    rows: list[int] = field(default_factory=list)

    def listed(self) -> list[Fault]:
        if self.count <= MOST_LISTED_APART:
            return self.faults
        first = self.faults[0]
        message = f"{first.message} This happens {self.count:,} times."
        return [
            first.model_copy(
                update={
                    "message": message,
                    "count": self.count,
                    "rows": sorted(self.rows),
                }
            )
        ]


@dataclass
class Faults:
    names: Mapping[str, str] = field(
        default_factory=dict
    )  # field → the file's own name for it
    portfolio: str | None = (
        None  # whose rows are being looked at, in a file that holds several
    )
    describe: Callable[[], list[ColumnView] | None] = lambda: (
        None
    )  # called only for a refusal
    count: int = 0
    _causes: dict[tuple[str | None, str], _Cause] = field(default_factory=dict)

    def add(
        self,
        row: int | None,
        name: str | None,
        value: object,
        message: str,
        remedy: str,
        step: Step | None = None,
    ) -> None:
        """`name` is a field, or a column's own name. `remedy` holds `step` as text."""
        self.count += 1
        key = name, _PARTICULARS.sub("", message)
        if key not in self._causes and len(self._causes) >= MOST_CAUSES:
            return
        cause = self._causes.get(key) or self._causes.setdefault(key, _Cause())
        cause.count += 1
        if row and cause.count <= MOST_ROWS_SHOWN:
            cause.rows.append(row)
        if cause.count <= MOST_LISTED_APART:
            fault = Fault(
                row=row or None,
                column=name and shown(self.names.get(name, name)),
                field=name and shown(name),
                value=None if value is None else shown(value),
                message=message,
                remedy=remedy,
                step=step,
                portfolio=self.portfolio and shown(self.portfolio, 100),
            )
            cause.faults.append(fault)

    def refuse(
        self,
        row: int | None,
        name: str | None,
        message: str,
        remedy: str,
        step: Step | None = None,
    ) -> NoReturn:
        """For a fault after which nothing more can be read."""
        self.add(row, name, None, message, remedy, step)
        raise self._problem(Invalid)

    def raise_any(self, kind: type[Problem] = Invalid) -> None:
        if self.count:
            raise self._problem(kind)

    def _problem(self, kind: type[Problem]) -> Problem:
        faults = sorted(
            (fault for cause in self._causes.values() for fault in cause.listed()),
            key=lambda f: f.row or 0,
        )
        first, many = faults[0], len(faults) > MOST_FAULTS_SHOWN
        where = ", ".join(
            filter(None, (first.portfolio, f"Row {first.row}" if first.row else None))
        )
        return kind(
            f"{NOTHING_STORED}The file has "
            f"{f'over {MOST_FAULTS_SHOWN} faults' if many else counted(len(faults), 'fault')}. "
            f"{where}{': ' * bool(where)}{first.message} {first.remedy}",
            faults[:MOST_FAULTS_SHOWN],
            self.describe(),
        )

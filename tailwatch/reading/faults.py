"""Collects the faults of one file, and words the refusal that lists them.

A cause that recurs is listed as one fault, however many rows it touches.
"""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, NoReturn

from tailwatch.problems import ColumnView, Fault, Invalid, Problem, shown
from tailwatch.remedies import NOTHING_STORED, Step
from tailwatch.wording.display import counted

if TYPE_CHECKING:
    from tailwatch.reading.exhibits import Exhibit

MOST_FAULTS_SHOWN = 100
MOST_ROWS_SHOWN = 100
MOST_CAUSES = 1000
# So few faults are easier to mend when each has its own row and value.
MOST_LISTED_APART = 3

# What differs between two messages of one cause: `'FX'`, `"FX"`, `-1.5`, `2024-12-31`.
_PARTICULARS = re.compile(r"'.*'|\".*\"|-?\d[\d.e+-]*")


@dataclass
class _Cause:
    """The faults that have the same field, and the same message but for its values."""

    count: int = 0
    faults: list[Fault] = field(default_factory=list)  # only the first few
    rows: list[int] = field(default_factory=list)

    def listed(self) -> list[Fault]:
        """Return each fault if there are few, or else one that stands for them all."""
        if self.count <= MOST_LISTED_APART:
            return self.faults
        first = self.faults[0]
        summary = {
            "message": f"{first.message} This happens {self.count:,} times.",
            "count": self.count,
            "rows": sorted(self.rows),
        }
        return [first.model_copy(update=summary)]


@dataclass
class Faults:
    """The faults found so far in one file, and the context in which to word them."""

    # The file's own name for each field.
    names: Mapping[str, str] = field(default_factory=dict)
    # Whose rows are being looked at, in a file that holds several portfolios.
    portfolio: str | None = None
    # Describes the file's columns. It is called only for a refusal or a survey.
    describe: Callable[[], list[ColumnView] | None] = lambda: None
    # Each gives one of the tables that were reached, as evidence for a proposal.
    exhibits: list[Callable[[], "Exhibit"]] = field(default_factory=list)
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
        """Record a fault, and let the reading go on.

        `name` is a field, or a column's own name. `remedy` holds `step` as text.
        """
        self.count += 1
        key = (name, _PARTICULARS.sub("", message))
        if key not in self._causes:
            if len(self._causes) >= MOST_CAUSES:
                return
            self._causes[key] = _Cause()
        cause = self._causes[key]
        cause.count += 1
        if row and cause.count <= MOST_ROWS_SHOWN:
            cause.rows.append(row)
        if cause.count > MOST_LISTED_APART:
            return
        shown_value = None
        if value is not None:
            shown_value = shown(value)
        fault = Fault(
            row=row or None,
            column=name and shown(self.names.get(name, name)),
            field=name and shown(name),
            value=shown_value,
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
        """Record a fault after which nothing more can be read, and raise them all."""
        self.add(row, name, None, message, remedy, step)
        raise self._problem(Invalid)

    def raise_any(self, kind: type[Problem] = Invalid) -> None:
        """Raise a problem of this kind that lists the faults, if there are any."""
        if self.count:
            raise self._problem(kind)

    def _problem(self, kind: type[Problem]) -> Problem:
        """Return a problem that lists the faults by row, and quotes the first."""
        faults = []
        for cause in self._causes.values():
            faults += cause.listed()
        faults.sort(key=lambda fault: fault.row or 0)
        if len(faults) > MOST_FAULTS_SHOWN:
            how_many = f"over {MOST_FAULTS_SHOWN} faults"
        else:
            how_many = counted(len(faults), "fault")
        first = faults[0]
        detail = (
            f"{NOTHING_STORED}The file has {how_many}. "
            f"{_location(first)}{first.message} {first.remedy}"
        )
        return kind(detail, faults[:MOST_FAULTS_SHOWN], self.describe())


def _location(fault: Fault) -> str:
    """Return a prefix such as "FX, Row 3: ", or "" for a fault of the whole file."""
    parts = []
    if fault.portfolio:
        parts.append(fault.portfolio)
    if fault.row:
        parts.append(f"Row {fault.row}")
    if not parts:
        return ""
    return ", ".join(parts) + ": "

"""The client's methods for whole tables, across banks and portfolios."""

import csv
import io
import json
from collections.abc import Iterator
from datetime import date, datetime
from typing import Any

from pydantic_core import to_jsonable_python

from tailwatch.client.answers import read_answer
from tailwatch.client.calls import Calls
from tailwatch.client.connection import route
from tailwatch.client.errors import Unreachable
from tailwatch.client.tables import Rows
from tailwatch.days.fields import SCALARS, split_field
from tailwatch.report.formulas import unguarded
from tailwatch.schemas.events import AuditEntry, AuditHead
from tailwatch.schemas.observations import Observation
from tailwatch.schemas.tables import OTHER_LEVELS, ObservationRow, ResultRow

_JSON_COLUMNS = (OTHER_LEVELS, "params", "details")


class BulkCalls(Calls):
    """Reads the days, the results and the audit trail. `cases` reads the exceptions."""

    def observations(
        self,
        bank: str | None = None,
        portfolio: str | None = None,
        first: date | str | None = None,
        last: date | str | None = None,
        as_of: datetime | str | None = None,
    ) -> Rows[ObservationRow]:
        """Return the days from `first` to `last`, as they are or were at `as_of`."""
        times = to_jsonable_python({"from": first, "to": last, "as_of": as_of})
        rows = self._table("observations.csv", bank=bank, portfolio=portfolio, **times)
        return Rows(map(_observation_row, rows))

    def results(
        self,
        bank: str | None = None,
        portfolio: str | None = None,
        period: str | None = None,
        method: str | None = None,
    ) -> Rows[ResultRow]:
        """Return the single tests of the current verdicts.

        A period that is stale, pending or failed says so in `verdict_status`.
        """
        rows = self._table(
            "results.csv", bank=bank, portfolio=portfolio, period=period, method=method
        )
        return Rows(read_answer(ResultRow, row) for row in rows)

    def audit(
        self,
        first: date | str | None = None,
        last: date | str | None = None,
        **filters: Any,
    ) -> Rows[AuditEntry]:
        """Return the audit trail from `first` to `last`, newest first.

        `filters` are `bank`, `portfolio`, `type` and `key`.
        """
        span = to_jsonable_python({"from": first, "to": last})
        return self._list(AuditEntry, route("audit"), **span, **filters)

    def audit_head(self) -> AuditHead:
        """Return the hash that commits to the whole audit trail so far."""
        return self._get(AuditHead, route("audit", "head"))

    def _table(self, name: str, /, **params: Any) -> Iterator[dict[str, Any]]:
        """Yield the rows of a CSV table. Raise `Unreachable` if it was cut short."""
        response = self.request("GET", route(name), params=params)
        try:
            for row in csv.DictReader(io.StringIO(response.text, ""), strict=True):
                yield _filled_cells(row)
        except csv.Error as error:
            raise Unreachable(f"{name} did not arrive whole: {error}") from None


def _filled_cells(row: dict[str, str]) -> dict[str, Any]:
    """Return the cells that are not empty, with their text as it was stored."""
    cells = {}
    for column, cell in row.items():
        if not cell:
            continue
        if column in _JSON_COLUMNS:
            cells[column] = json.loads(cell)
        else:
            cells[column] = unguarded(cell)
    return cells


def _observation_row(cells: dict[str, Any]) -> ObservationRow:
    """Return a row of observations.csv as a day with all of its levels."""
    values = cells.get(OTHER_LEVELS, {})
    for column, cell in cells.items():
        if column in SCALARS or split_field(column):
            values[column] = float(cell)
    day = Observation.of(date.fromisoformat(cells["date"]), values)
    return ObservationRow(**dict(day), bank=cells["bank"], portfolio=cells["portfolio"])

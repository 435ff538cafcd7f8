"""The client's method for the timeline."""

from datetime import date
from typing import Any

from tailwatch.client.answers import read_answer
from tailwatch.client.connection import Connection, route
from tailwatch.client.tables import Rows
from tailwatch.schemas.timeline import TimelineRow, other_levels


class TimelineCalls(Connection):
    """Reads the timeline."""

    def timeline(
        self,
        bank: str | None = None,
        portfolio: str | None = None,
        *,
        first: date | str | None = None,
        last: date | str | None = None,
    ) -> Rows[TimelineRow]:
        """Return a row for each portfolio and day from `first` to `last`.

        Each portfolio's days come oldest first. `to_frame()` makes a DataFrame.
        """
        filters = {"bank": bank, "portfolio": portfolio, "from": first, "to": last}
        items = self.items(route("timeline"), limit=10_000, **filters)
        return Rows(map(_read_row, items))


def _read_row(item: dict[str, Any]) -> TimelineRow:
    """Return a row with its other levels, which `read_answer` alone would leave out."""
    levels = {name: item[name] for name in other_levels(item)}
    return read_answer(TimelineRow, item).model_copy(update=levels)

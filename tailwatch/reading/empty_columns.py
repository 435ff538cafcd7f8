"""Names the columns that were read as figures, and hold none."""

from collections.abc import Iterable, Mapping, Sequence
from datetime import date

from backtests.series import Floats, present
from tailwatch.problems import shown
from tailwatch.reading.grid import Column
from tailwatch.schemas.findings import Finding


def empty_column_findings(
    columns: Iterable[Column],
    values: Mapping[Column, Floats],
    dates: Sequence[date | None],
) -> list[Finding]:
    """Return a finding that names each column of figures that is empty throughout.

    A file of one day has none, since its P&L or its forecasts may well follow later.
    Nor has a capital figure, which may come weekly.
    """
    empty = [
        repr(shown(column.name))
        for column in columns
        if column.is_figure and not column.is_capital
        if not (column in values and present(values[column]).any())
    ]
    if not empty or len(set(dates)) < 2:
        return []
    names = shown(", ".join(empty), 1000)
    if len(empty) == 1:
        message = f"The column {names} is empty throughout, so it was not tested."
    else:
        message = f"The columns {names} are empty throughout, so they were not tested."
    return [Finding(code="empty_column", message=message)]

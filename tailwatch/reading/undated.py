"""Makes up dates for a table that has none, so that its rows keep their order."""

from collections import Counter
from collections.abc import Sequence

import numpy as np

from tailwatch.days.clock import today
from tailwatch.reading.grid import Column, text_of
from tailwatch.reading.names import Meaning


def made_up_dates(columns: Sequence[Column]) -> Column:
    """Return a column that puts each portfolio's rows on the weekdays before today.

    The columns that are read must have their cells.
    """
    read = [column for column in columns if column.meaning]
    rows = read[0].rows
    portfolios = [""] * len(rows)
    for column in read:
        if column.field == "portfolio":
            portfolios = list(map(text_of, column.cells))
    rows_left = Counter(portfolios)
    offsets = []
    for portfolio in portfolios:
        offsets.append(-rows_left[portfolio])
        rows_left[portfolio] -= 1
    days = np.busday_offset(np.datetime64(today()), offsets, roll="forward")
    return Column(
        position=len(columns),
        header="(order of rows)",
        sample=[],
        meaning=Meaning("date"),
        cells=days.astype(str).tolist(),
        rows=rows,
    )

"""A year of one desk whose model is correct, to be spoilt in one way at a time."""

from datetime import date

import numpy as np

from app.cli.demo_data import as_csv, desk_columns, recent_weekdays
from backtests.simulate.testbed import simulate_desks

DATES = recent_weekdays(250, date(2024, 12, 31))
DESK = desk_columns(simulate_desks("correct", 1, 250, np.random.default_rng(1)), 0)


def file(rows=slice(None), dates=DATES, **changes):
    """Return some rows of the desk as CSV, with the given columns replaced or added."""
    columns = {name: values[rows] for name, values in (DESK | changes).items()}
    return as_csv(np.array(dates)[rows].tolist(), {"equities": columns})

"""Simulated desks as the files that a bank would send."""

import csv
import io
from datetime import date, timedelta

from backtests.series import Floats
from backtests.simulate.forecasters import ES_LEVEL, Desks
from tailwatch.days.calendars import business_days
from tailwatch.days.fields import risk_field


def recent_weekdays(count: int, last: date) -> list[date]:
    """Return the `count` weekdays up to `last`, oldest first."""
    early_enough = last - timedelta(days=2 * count + 7)
    weekdays: list[date] = business_days(None, early_enough, last).tolist()
    return weekdays[-count:]


def desk_columns(desks: Desks, index: int, unit: float = 1e6) -> dict[str, Floats]:
    """Return one simulated desk's columns by field, with amounts scaled by `unit`."""
    amounts = {"pnl": desks.pnl}
    for level, values in desks.var.items():
        amounts[risk_field("var", level)] = values
    amounts[risk_field("es", ES_LEVEL)] = desks.es
    amounts["volatility"] = desks.volatility
    columns = {
        name: (unit * values[index]).round(2) for name, values in amounts.items()
    }
    columns["pit"] = desks.pit[index].round(8)
    return columns


def as_csv(dates: list[date], portfolios: dict[str, dict[str, Floats]]) -> bytes:
    """Return one CSV file for these portfolios. A field that one lacks is empty."""
    fields = dict.fromkeys(
        field for columns in portfolios.values() for field in columns
    )
    empty = [None] * len(dates)
    file = io.StringIO()
    writer = csv.writer(file, lineterminator="\n")
    writer.writerow(["portfolio", "date", *fields])
    for name, columns in portfolios.items():
        own = {field: values.tolist() for field, values in columns.items()}
        series = [own.get(field, empty) for field in fields]
        for row in zip(dates, *series, strict=True):
            writer.writerow([name, *row])
    return file.getvalue().encode()

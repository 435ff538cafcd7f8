"""Simulated desks as the files that a bank would send."""

import csv
import io
from datetime import date, timedelta

from backtests.series import Floats
from backtests.simulate.forecasters import ES_LEVEL, Desks
from tailwatch.days.calendars import business_days
from tailwatch.days.fields import risk_field


def recent_weekdays(count: int, last: date) -> list[date]:
    days: list[date] = business_days(None, last - timedelta(days=2 * count + 7), last)[
        -count:
    ].tolist()
    return days


def desk_columns(desks: Desks, index: int, unit: float = 1e6) -> dict[str, Floats]:
    amounts = {
        "pnl": desks.pnl,
        **{risk_field("var", level): values for level, values in desks.var.items()},
    }
    amounts |= {risk_field("es", ES_LEVEL): desks.es, "volatility": desks.volatility}
    return {
        name: (unit * values[index]).round(2) for name, values in amounts.items()
    } | {"pit": desks.pit[index].round(8)}


def as_csv(dates: list[date], portfolios: dict[str, dict[str, Floats]]) -> bytes:
    """One file for portfolios that have the same columns."""
    file = io.StringIO()
    writer = csv.writer(file, lineterminator="\n")
    writer.writerow(["portfolio", "date", *next(iter(portfolios.values()))])
    for name, columns in portfolios.items():
        rows = zip(
            dates, *(values.tolist() for values in columns.values()), strict=True
        )
        writer.writerows((name, *row) for row in rows)
    return file.getvalue().encode()

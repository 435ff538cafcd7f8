"""Simulated banks for the demo, and their files."""

import csv
import io
from dataclasses import dataclass
from datetime import date, timedelta

import numpy as np

from backtests.series import Floats
from backtests.simulate.forecasters import ES_LEVEL, Desks
from backtests.simulate.testbed import simulate_desks
from tailwatch.days.calendars import business_days
from tailwatch.days.fields import risk_field


@dataclass(frozen=True)
class DemoBank:
    id: str
    name: str
    desks: dict[str, str]  # portfolio → the test bed's model
    rulebook: str = "frtb"


SEED = 4  # one whose three years show all three lights
BANKS = (
    DemoBank(
        "sound", "Sound Bank (simulated: correct models)", {"equities": "correct", "rates": "correct-grid"}
    ),
    DemoBank("prudent", "Prudent Bank (simulated: conservative models)", {"credit": "conservative"}),
    DemoBank(
        "hasty",
        "Hasty Bank (simulated: flawed models)",
        {"fx-low-volatility": "low-volatility", "options-low-es": "low-es", "rates-historical": "historical"},
        "crr",
    ),
)


def recent_weekdays(count: int, last: date) -> list[date]:
    days: list[date] = business_days(None, last - timedelta(days=2 * count + 7), last)[-count:].tolist()
    return days


def desk_columns(desks: Desks, index: int, unit: float = 1e6) -> dict[str, Floats]:
    amounts = {"pnl": desks.pnl, **{risk_field("var", level): values for level, values in desks.var.items()}}
    amounts |= {risk_field("es", ES_LEVEL): desks.es, "volatility": desks.volatility}
    return {name: (unit * values[index]).round(2) for name, values in amounts.items()} | {
        "pit": desks.pit[index].round(8)
    }


def as_csv(dates: list[date], portfolios: dict[str, dict[str, Floats]]) -> bytes:
    """One file for portfolios that have the same columns."""
    file = io.StringIO()
    writer = csv.writer(file, lineterminator="\n")
    writer.writerow(["portfolio", "date", *next(iter(portfolios.values()))])
    for name, columns in portfolios.items():
        rows = zip(dates, *(values.tolist() for values in columns.values()), strict=True)
        writer.writerows((name, *row) for row in rows)
    return file.getvalue().encode()


def bank_file(bank: DemoBank, dates: list[date], rng: np.random.Generator) -> bytes:
    portfolios = {}
    for name, model in bank.desks.items():
        columns = desk_columns(simulate_desks(model, 1, len(dates), rng), 0)
        for other, noise in (("actual_pnl", 0.1), ("theoretical_pnl", 0.2)):
            columns[other] = (
                columns["pnl"] + noise * columns["volatility"] * rng.normal(size=len(dates))
            ).round(2)
        portfolios[name] = columns
    return as_csv(dates, portfolios)

"""Puts each forecast on the day that it is for, as the sender has said."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from datetime import date
from itertools import pairwise

from tailwatch.days.capital import backtested, capital_in
from tailwatch.days.fields import Kind, Values, kind_of, split_field
from tailwatch.reading.faults import Faults
from tailwatch.reading.records import Reading, Record
from tailwatch.schemas.findings import Finding
from tailwatch.schemas.submissions import Options


def place_forecasts(reading: Reading, options: Options, faults: Faults) -> None:
    """Apply the options `lone_forecast` and `forecasts_dated` to a file's records."""
    reading.how.lone_forecast = options.lone_forecast
    reading.how.forecasts_dated = options.forecasts_dated
    if options.lone_forecast == "every_day":
        for records in _by_portfolio(reading.records, options.portfolio):
            _spread_lone_forecasts(records)
    if options.forecasts_dated == "origin":
        first_rows = set()
        for records in _by_portfolio(reading.records, options.portfolio):
            if any(_forecasts_in(record.values) for record in records):
                _move_forward(records, faults)
                records[0].values = capital_in(records[0].values)
                if not records[0].values:
                    first_rows.add(id(records[0]))
                reading.notes.append(_note_on_ends(records))
        if not faults.count:
            reading.records = [
                record for record in reading.records if id(record) not in first_rows
            ]


def _by_portfolio(
    records: Iterable[Record], default: str | None
) -> Iterable[list[Record]]:
    """Return each portfolio's dated records with a value to backtest, oldest first."""
    groups = defaultdict(list)
    for record in sorted(records, key=lambda record: record.date or date.min):
        if record.date and backtested(record.values):
            groups[record.portfolio or default].append(record)
    return groups.values()


def _forecasts_in(values: Values) -> Values:
    """Return a day's VaR, ES and volatility. A PIT needs the P&L, so it is not one."""
    return {name: value for name, value in values.items() if kind_of(name) is Kind.RISK}


def _spread_lone_forecasts(records: Sequence[Record]) -> None:
    """Copy each VaR or ES that only one of the records has to all the others."""
    counts = Counter(name for record in records for name in record.values)
    lone = {
        name: value
        for record in records
        for name, value in record.values.items()
        if counts[name] == 1 and split_field(name)
    }
    for record in records:
        record.values.update(lone)


def _move_forward(records: Sequence[Record], faults: Faults) -> None:
    """Give each record the forecasts of the one before it, in place of its own."""
    if len(records) == 1:
        message = "The forecasts are for the next row, and there is none."
        remedy = "Send each day together with the day before it."
        faults.add(records[0].row, None, None, message, remedy)
    for later, earlier in pairwise(reversed(records)):
        if later.date == earlier.date:
            message = f"Row {earlier.row} has the same portfolio and date."
            faults.add(later.row, "date", later.date, message, "Send each day once.")
        for name in _forecasts_in(later.values):
            del later.values[name]
        later.values.update(_forecasts_in(earlier.values))


def _note_on_ends(records: Sequence[Record]) -> Finding:
    message = (
        "Each forecast was moved to the next row. "
        f"So {records[0].date} gave only its forecasts, and those made on "
        f"{records[-1].date} were not read: start the next file with that row."
    )
    return Finding(
        code="forecasts_moved", portfolio=records[0].portfolio, message=message
    )

"""Refuses a file whose own cells show that it would be judged wrongly."""

from collections.abc import Mapping
from datetime import date

import numpy as np

from backtests.series import Floats
from tailwatch.days.fields import PNL_FIELDS, Values
from tailwatch.days.portfolio import PortfolioState
from tailwatch.intake.conventions import suggest_switching
from tailwatch.intake.validation import Filing
from tailwatch.problems import shown
from tailwatch.reading.faults import Faults
from tailwatch.reading.flags import FEWEST_DAYS, marks_losses
from tailwatch.reading.records import Part
from tailwatch.remedies import Step


def check_flags(
    filing: Filing,
    sent: Mapping[date, Values],
    portfolio: PortfolioState,
    part: Part,
    faults: Faults,
) -> bool:
    """Return False, and add a fault, if the file flags as exceptions what are gains.

    `sent` holds the filing's values in our conventions. A file may flag both tails, so
    there is no fault if another of its columns flags the losses.
    """
    if not part.flags:
        return True
    last_row = max(map(max, part.flags.values()))
    days = [day for day, record in filing.items() if record.row <= last_row]
    values = [sent[day] for day in days]
    fields = sorted(set().union(*values))
    series = {field: _series(values, field) for field in fields}
    pnls = [field for field in fields if field in PNL_FIELDS]
    risks = [series[field] for field in fields if field.startswith("var_")]

    contradicted = []
    for name, by_row in part.flags.items():
        flags = np.array([by_row.get(filing[day].row, False) for day in days], bool)
        for field in pnls:
            if any(marks_losses(flags, series[field], var) for var in risks):
                return True
            if any(marks_losses(flags, -series[field], var) for var in risks):
                contradicted.append((name, field))
    if not contradicted:
        return True

    name, field = contradicted[0]
    message = (
        f"The file's own column {shown(name)!r} flags the days that would be read as "
        "gains above VaR, so the P&L has the opposite sign."
    )
    remedy, step = suggest_switching(portfolio, "pnl_sign", "profit", "loss")
    if field in part.losses:
        step = Step(option="column", values=[f"{part.names[field]}={field}"])
        remedy = f"If it holds profits, say so with {step}."
    remedy += f" If {shown(name)!r} flags something else, name it as `ignore`."
    faults.add(None, field, None, message, remedy, step)
    return False


def _series(days: list[Values], field: str) -> Floats:
    return np.array([values.get(field, np.nan) for values in days])


def check_lone_var(filing: Filing, portfolio: PortfolioState, faults: Faults) -> None:
    """Add a fault if a portfolio's first VaR stands in one cell, beside many P&Ls.

    A spreadsheet often holds one VaR for all its days. Read as it stands, every other
    day would be missing, and so an exception.
    """
    if len(filing) < FEWEST_DAYS:
        return
    if any(name.startswith("var_") for name in portfolio.first_reported):
        return
    cells = {}
    for record in filing.values():
        for name in record.values:
            if name in cells:
                return
            if name.startswith("var_"):
                cells[name] = record
    if not cells:
        return
    name, record = next(iter(cells.items()))
    step = Step(option="lone_forecast", values=["every_day", "own_day"])
    message = f"VaR stands in one cell only, beside {len(filing):,} days."
    remedy = f"Say which days it is for, with {step}."
    faults.add(record.row, name, record.values[name], message, remedy, step)

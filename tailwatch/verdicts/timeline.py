"""A portfolio's timeline: each day's figures, count, watch and outlook."""

from dataclasses import replace
from datetime import date
from typing import Any

import numpy as np

from backtests import outlook, watch
from backtests.series import Flags, Floats
from tailwatch.days.columns import Days
from tailwatch.days.fields import PNLS, split_field
from tailwatch.days.periods import LATEST
from tailwatch.days.trading import TradingDays
from tailwatch.rulebooks import YEAR
from tailwatch.schemas.timeline import TimelineRow
from tailwatch.verdicts.record import PortfolioRecord
from tailwatch.verdicts.rolling import rolling_actual_is_main, rolling_counts


def timeline(
    record: PortfolioRecord,
    first: date = date.min,
    last: date = date.max,
    most: int | None = None,
) -> list[TimelineRow]:
    """Return a row for each judged day from `first` to `last`, or the oldest `most`.

    A row rests on the history before it, so it is the same whichever are asked for.
    """
    trading = record.history(record.todays_terms(LATEST)).trading
    days = trading.days
    chosen = np.flatnonzero(days.between(first, last))[:most]
    if not len(chosen):
        return []
    columns = _early_warnings(trading)
    for name, values in days.columns.items():
        if name in PNLS.values() or split_field(name):
            columns[name] = values
    cells = {name: _with_none(values[chosen]) for name, values in columns.items()}

    dates = days.dates[chosen].tolist()
    names = {"bank": record.portfolio.bank, "portfolio": record.portfolio.id}
    rows = []
    for place, count in enumerate(rolling_counts(record, dates)):
        figures = {name: values[place] for name, values in cells.items()}
        row = {**names, "date": dates[place], **figures, **count._asdict()}
        rows.append(TimelineRow.model_validate(row))
    return rows


def _early_warnings(trading: TradingDays) -> dict[str, Floats | Flags]:
    """Return each day's watch and outlook, on the main P&L of that day's window."""
    is_actual = rolling_actual_is_main(trading, YEAR)
    columns = _early_warnings_without(trading.days, "actual_pnl")
    if is_actual.any():
        for name, values in _early_warnings_without(trading.days, "pnl").items():
            columns[name] = np.where(is_actual, values, columns[name])
    return columns


def _early_warnings_without(days: Days, other_pnl: str) -> dict[str, Floats | Flags]:
    """Return each day's watch and outlook, with one of the two P&Ls left out."""
    kept = {name: values for name, values in days.columns.items() if name != other_pnl}
    series = replace(days, columns=kept).series()
    watched = watch(series)
    return {
        "watch_alarm": watched.alarms,
        "watch_score": watched.score,
        "outlook": outlook(series).expected,
    }


def _with_none(values: Floats | Flags) -> list[Any]:
    """Return an array as a list, with None in place of NaN."""
    cells = values.astype(object)
    cells[np.isnan(values)] = None
    return list(cells)

"""Loads the days that a period's window needs, or those of an earlier window as they stood."""

from collections.abc import Mapping
from dataclasses import replace
from datetime import date, timedelta

import numpy as np
from sqlalchemy.orm import Session

from app.records.days import date_before, load_days
from app.records.notes import disregarded_dates
from app.storage.tables.portfolios import Portfolio
from tailwatch.days.columns import Days
from tailwatch.days.fields import Values
from tailwatch.days.periods import EARLIEST, Period
from tailwatch.days.trading import LONGEST_CLOSURE, business_day_before
from tailwatch.schemas.runs import Inputs
from tailwatch.verdicts.windows import History, Window, history_of


class AlteredData(Exception):
    """Stored days were changed behind the service's back."""


def _reach(session: Session, portfolio: Portfolio, end: date, length: int) -> date:
    """A day no later than the first of the `length` trading days up to `end`."""
    if portfolio.calendar and portfolio.first_date and portfolio.last_date:
        last = min(end, portfolio.last_date)
        return business_day_before(portfolio.calendar, portfolio.first_date, last, length)
    return date_before(session, portfolio.number, portfolio.revision, end, length)


def load_history(
    session: Session,
    portfolio: Portfolio,
    periods: list[Period],
    length: int,
    newest: Mapping[date, Values] | None = None,
) -> History:
    """Reads no further back than the periods reach, so the cost does not grow with the history.

    `newest` holds the days of the portfolio's last revision, which then need not be read back.
    """
    starts = [period.start for period in periods if not period.rolling]
    if ends := [period.end for period in periods if period.rolling]:
        starts.append(_reach(session, portfolio, min(ends), length + 1))  # the last row may be left out
    first, last = min(starts), max(period.end for period in periods)
    if portfolio.calendar and first > EARLIEST:  # a row can be a copy of one before the period
        first -= timedelta(days=LONGEST_CLOSURE)
    days = load_days(session, portfolio.number, portfolio.revision - bool(newest), first, last)
    days |= {day: values for day, values in (newest or {}).items() if first <= day <= last}
    history = history_of(portfolio.state, Days.of(days), length, first, last)
    return replace(history, disregarded=disregarded_dates(session, portfolio))


def load_window(session: Session, portfolio: Portfolio, period: Period, length: int) -> Window:
    return load_history(session, portfolio, [period], length).need(period)


def reload_window(session: Session, portfolio: int, inputs: Inputs) -> Window:
    """The days of an earlier window, as they stood."""
    days = Days.of(load_days(session, portfolio, inputs.revision, inputs.first, inputs.last))
    days = days[~days.among(inputs.idle)].including(np.array(inputs.unfiled, dtype="datetime64[D]"))
    if days.digest() != inputs.data_sha256:
        raise AlteredData(f"the days of {inputs.bank}/{inputs.portfolio} no longer have the recorded hash")
    return Window(days, inputs)

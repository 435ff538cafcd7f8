"""Cuts a period's days out of a portfolio's history, and records what a verdict on them rests on."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date, timedelta

import numpy as np
from sqlalchemy.orm import Session

from app.observations.store import date_before, load_days
from app.portfolios.models import Portfolio
from app.register.notes import disregarded_dates
from tailwatch.days.calendars import business_days
from tailwatch.days.columns import Days
from tailwatch.days.fields import Values
from tailwatch.days.periods import LATEST, Period
from tailwatch.days.trading import business_day_before, idle_rows
from tailwatch.problems import Invalid
from tailwatch.schemas.runs import Inputs


class AlteredData(Exception):
    """Stored days were changed behind the service's back."""


@dataclass(frozen=True)
class Window:
    days: Days
    inputs: Inputs


@dataclass(frozen=True)
class History:
    """Enough of a portfolio's trading days to cut the periods that it was loaded for."""

    portfolio: Portfolio
    days: Days
    length: int
    idle: Sequence[date] = ()
    disregarded: Sequence[date] = ()

    def window(self, period: Period) -> Window | None:
        """None if the period holds no trading day."""
        dates, portfolio = self.days.dates, self.portfolio
        start = int(np.searchsorted(dates, np.datetime64(period.start)))
        stop = int(np.searchsorted(dates, np.datetime64(period.end), side="right"))
        if start >= stop:
            return None
        days = self.days[max(0, stop - self.length) if period.rolling else start : stop]
        last = days.last.isoformat()
        inputs = Inputs.model_validate(
            {
                "bank": portfolio.bank,
                "portfolio": portfolio.id,
                "revision": portfolio.revision,
                "from": days.first,
                "to": days.last,
                "days": len(days),
                "data_sha256": days.digest(),
                "unfiled": days.dates[~days.filed].tolist(),
                "idle": [day for day in self.idle if days.first <= day <= days.last],
                "reported": sorted(name for name, since in portfolio.first_reported.items() if since <= last),
                "disregarded": [day for day in self.disregarded if days.first <= day <= days.last],
                "rulebook": portfolio.rulebook,
                "level": portfolio.level,
                "calendar": portfolio.calendar,
                "provisional": (period.rolling and len(days) < self.length) or self._is_open(period),
            }
        )
        return Window(days, inputs)

    def need(self, period: Period) -> Window:
        window, portfolio = self.window(period), self.portfolio
        if window is None:
            span = (
                f"days from {portfolio.first_date} to {portfolio.last_date}"
                if portfolio.last_date
                else "no days"
            )
            raise Invalid(f"The period {period.name} holds no day of {portfolio.id!r}, which has {span}.")
        return window

    def _is_open(self, period: Period) -> bool:
        """Whether a business day of the period is still to come."""
        last = self.portfolio.last_date
        if period is LATEST or last is None or last >= period.end:
            return False
        soon = min(period.end, last + timedelta(days=31))
        return len(business_days(self.portfolio.calendar, last + timedelta(days=1), soon)) > 0


def history_of(
    portfolio: Portfolio, days: Days, length: int, first: date = date.min, last: date = date.max
) -> History:
    """Drop idle rows, and add the business days that have none between the portfolio's first and last."""
    if not (portfolio.calendar and portfolio.first_date and portfolio.last_date):
        return History(portfolio, days, length)
    span = max(first, portfolio.first_date), min(last, portfolio.last_date)
    idle = idle_rows(days, portfolio.calendar)
    trading = days[~idle].including(business_days(portfolio.calendar, *span))
    return History(portfolio, trading, length, days.dates[idle].tolist())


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
        starts.append(_reach(session, portfolio, min(ends), length))
    first, last = min(starts), max(period.end for period in periods)
    days = load_days(session, portfolio.number, portfolio.revision - bool(newest), first, last)
    days |= {day: values for day, values in (newest or {}).items() if first <= day <= last}
    history = history_of(portfolio, Days.of(days), length, first, last)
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

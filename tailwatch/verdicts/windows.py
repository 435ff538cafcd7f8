"""Cuts a period's days out of a portfolio's history, and records what a verdict on them rests on."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, timedelta

import numpy as np

from tailwatch.days.calendars import business_days
from tailwatch.days.columns import Days
from tailwatch.days.fields import PNL_FIELDS, split_field
from tailwatch.days.periods import LATEST, Period
from tailwatch.days.portfolio import PortfolioState
from tailwatch.days.trading import idle_rows
from tailwatch.problems import Invalid
from tailwatch.schemas.runs import Inputs


@dataclass(frozen=True)
class Window:
    days: Days
    inputs: Inputs


@dataclass(frozen=True)
class History:
    """Enough of a portfolio's trading days to cut the periods that it was loaded for."""

    portfolio: PortfolioState
    days: Days
    length: int
    idle: Sequence[date] = ()
    disregarded: Sequence[date] = ()
    awaited: date | None = None  # the last row, which is left out until its P&L comes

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
                "units": portfolio.units,
                "awaited": self.awaited if self.awaited and self.awaited <= period.end else None,
                "unread_columns": portfolio.unread_columns(days.first, days.last),
                "pit_unconfirmed": portfolio.pit_unconfirmed(days),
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
        last = self.awaited - timedelta(days=1) if self.awaited else self.portfolio.last_date
        if period is LATEST or last is None or last >= period.end:
            return False
        soon = min(period.end, last + timedelta(days=31))
        return len(business_days(self.portfolio.calendar, last + timedelta(days=1), soon)) > 0


def _awaited(portfolio: PortfolioState, days: Days) -> date | None:
    """The last row, if it is a forecast whose outcome is still to come. A later row ends the wait."""
    if not len(days) or days.last != portfolio.last_date or days.last == portfolio.first_date:
        return None
    sent, outcomes = set(days[-1:].columns), {*PNL_FIELDS, "pit"}
    is_forecast = any(map(split_field, sent)) and outcomes.isdisjoint(sent)
    return days.last if is_forecast and not outcomes.isdisjoint(portfolio.first_reported) else None


def history_of(
    portfolio: PortfolioState, days: Days, length: int, first: date = date.min, last: date = date.max
) -> History:
    """Drop idle rows, and add the business days that have none between the portfolio's first and last."""
    if awaited := _awaited(portfolio, days):
        days, last = days[:-1], awaited - timedelta(days=1)
    if not (portfolio.calendar and portfolio.first_date and portfolio.last_date):
        return History(portfolio, days, length, awaited=awaited)
    span = max(first, portfolio.first_date), min(last, portfolio.last_date)
    idle = idle_rows(days, portfolio.calendar)
    trading = days[~idle].including(business_days(portfolio.calendar, *span))
    return History(portfolio, trading, length, days.dates[idle].tolist(), awaited=awaited)

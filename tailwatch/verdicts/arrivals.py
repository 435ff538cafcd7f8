"""When a bank gave notice of an exception, and when that notice was due.

Sending the figures that show the loss is the notice. That is our own reading.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import date, datetime

from tailwatch.days.calendars import business_day_after
from tailwatch.days.fields import PNLS, Values
from tailwatch.days.portfolio import PortfolioState
from tailwatch.days.table import is_above_var
from tailwatch.rulebooks import RULEBOOKS


@dataclass(frozen=True)
class Arrivals:
    """When a portfolio's figures reached the service."""

    first_file: date | None = None  # None until a file has come that was not undone
    # For each day, when figures first came that showed a loss above the 99% VaR.
    losses: Mapping[date, datetime] = field(default_factory=dict)


def needs_notice(values: Values) -> bool:
    """Return whether a day's figures show a loss above the 99% VaR, on either P&L."""
    var = values.get("var_99")
    if var is None:
        return False
    for name in PNLS.values():
        if name in values and is_above_var(values[name], var):
            return True
    return False


def notice_deadline(
    portfolio: PortfolioState, arrivals: Arrivals, day: date
) -> date | None:
    """Return when notice of a day's exception is due, under that day's own rulebook.

    The time does not start to run before the portfolio's first file came, so that the
    history in a first backfill is not late.
    """
    allowed = RULEBOOKS[portfolio.rulebook_on(day)].days_to_notify
    if allowed is None or arrivals.first_file is None:
        return None
    start = max(day, arrivals.first_file)
    return business_day_after(portfolio.business_calendar, start, allowed)

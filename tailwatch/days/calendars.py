"""Business days by a named holiday calendar."""

from datetime import date
from functools import cache, lru_cache

import holidays
import numpy as np
from numpy.typing import NDArray

WEEKDAYS = "weekdays"

Dates = NDArray[np.datetime64]


@cache
def _known() -> dict[str, list[str]]:
    return holidays.list_supported_financial() | holidays.list_supported_countries()


def check_calendar(name: str) -> str:
    """The calendar's name in its standard spelling."""
    if name.lower() == WEEKDAYS:
        return WEEKDAYS
    code, dash, region = name.upper().partition("-")
    if code not in _known() or (dash and region not in _known()[code]):
        raise ValueError(
            "must be `weekdays`, a market like NYSE or ECB, a country like DE, or a region like GB-ENG"
        )
    return name.upper()


@lru_cache(maxsize=4096)
def _year(calendar: str, year: int) -> Dates:
    days = np.arange(f"{year:04}-01-01", f"{year + 1:04}-01-01", dtype="datetime64[D]")
    if calendar == WEEKDAYS:
        return days[np.is_busday(days)]
    code, _, region = calendar.partition("-")
    closed = holidays.country_holidays(code, subdiv=region or None, years=year)
    return days[[closed.is_working_day(day) for day in days.tolist()]]


def business_days(calendar: str | None, first: date, last: date) -> Dates:
    """From `first` to `last`, both included. Without a calendar, Monday to Friday."""
    years = range(first.year, max(first, last).year + 1)
    days = np.concatenate([_year(calendar or WEEKDAYS, year) for year in years])
    return days[(days >= np.datetime64(first)) & (days <= np.datetime64(last))]

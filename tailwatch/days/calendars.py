"""Business days by a named holiday calendar, with a supervisor's changes."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date, timedelta
from functools import cache, lru_cache
from importlib.metadata import version
from typing import Self

import holidays
import numpy as np
from holidays.registry import COUNTRIES, FINANCIAL
from numpy.typing import NDArray

WEEKDAYS = "weekdays"
LISTS_VERSION = version("holidays")

Dates = NDArray[np.datetime64]
# For each calendar, the ISO dates that a supervisor has closed (True) or opened.
CalendarChanges = Mapping[str, Mapping[str, bool]]


@dataclass(frozen=True)
class Calendar:
    name: str
    changes: tuple[tuple[date, bool], ...] = ()  # each day, and whether it is closed

    @classmethod
    def of(cls, name: str | None, changes: CalendarChanges | None = None) -> Self:
        """Return the named calendar with its changes. No name means the weekdays."""
        name = name or WEEKDAYS
        own = (changes or {}).get(name, {})
        pairs = [(date.fromisoformat(day), closed) for day, closed in own.items()]
        return cls(name, tuple(sorted(pairs)))


def calendar_in_force(setting: str | None, due_within: int | None) -> str | None:
    """Return the name of the calendar that says which days a portfolio owes.

    Without one, its business days are the days that it sends. A deadline needs to
    know which days are owed, so `due_within` alone brings the weekdays.
    """
    if setting is None and due_within is not None:
        return WEEKDAYS
    return setting


@cache
def _known() -> dict[str, list[str]]:
    return holidays.list_supported_financial() | holidays.list_supported_countries()


def check_calendar(name: str) -> str:
    """The calendar's name in its standard spelling."""
    if name.lower() == WEEKDAYS:
        return WEEKDAYS
    code, dash, region = name.partition("-")
    if (code := code.upper()) in _known():
        if not dash:
            return code
        aliases = holidays.country_holidays(code).subdivisions_aliases
        regions = {alias.casefold(): each for alias, each in aliases.items()}
        regions |= {each.casefold(): each for each in _known()[code]}
        if region.casefold() in regions:
            return f"{code}-{regions[region.casefold()]}"
    raise ValueError(
        "must be `weekdays`, a market like NYSE or ECB, a country like DE, or a region like GB-ENG"
    )


def aliases(name: str) -> list[str]:
    """Every name of the same calendar, such as NYSE and XNYS."""
    code, dash, region = name.partition("-")
    for entry in (*COUNTRIES.values(), *FINANCIAL.values()):
        if code in entry[1:]:
            return [each + dash + region for each in entry[1:]]
    return [name]


def _holidays(name: str, year: int | None = None) -> holidays.HolidayBase:
    code, _, region = name.partition("-")
    return holidays.country_holidays(code, subdiv=region or None, years=year)


@lru_cache(maxsize=1024)
def coverage(name: str | None) -> tuple[date, date]:
    """Outside these dates the calendar knows no holiday, so nothing says that a weekday was a trading day."""
    if name in (None, WEEKDAYS):
        return date.min, date.max
    known = _holidays(name)
    return date(known.start_year, 1, 1), date(known.end_year, 12, 31)


@lru_cache(maxsize=4096)
def _year(calendar: Calendar, year: int) -> Dates:
    days = np.arange(f"{year:04}-01-01", f"{year + 1:04}-01-01", dtype="datetime64[D]")
    if calendar.changes:
        changes = {
            np.datetime64(day): closed
            for day, closed in calendar.changes
            if day.year == year
        }
        usual = np.isin(days, _year(Calendar(calendar.name), year))
        return days[
            [
                not changes.get(day, not is_open)
                for day, is_open in zip(days, usual, strict=True)
            ]
        ]
    if calendar.name == WEEKDAYS:
        return days[np.is_busday(days)]
    closed = _holidays(
        calendar.name, year
    )  # markets stay shut on a weekend that offices work to make up a holiday
    return days[
        [not (closed.is_weekend(day) or day in closed) for day in days.tolist()]
    ]


def business_days(calendar: Calendar | str | None, first: date, last: date) -> Dates:
    """From `first` to `last`, both included. Without a calendar, Monday to Friday."""
    calendar = calendar if isinstance(calendar, Calendar) else Calendar.of(calendar)
    days = np.concatenate(
        [_year(calendar, year) for year in range(first.year, max(first, last).year + 1)]
    )
    return days[(days >= np.datetime64(first)) & (days <= np.datetime64(last))]


@lru_cache(maxsize=16384)
def business_day_after(calendar: Calendar, day: date, count: int) -> date:
    """The `count`th business day after `day`."""
    days = business_days(
        calendar, day + timedelta(days=1), day + timedelta(days=366 + 2 * count)
    )
    found: date = days[min(count, len(days)) - 1].item() if len(days) else day
    return found


def irregular_days(calendar: Calendar, first: date, last: date) -> list[date]:
    """Its closed weekdays and open weekends, from which `as_recorded` rebuilds it for these dates."""
    if calendar == Calendar(WEEKDAYS):
        return []
    return list(
        np.setxor1d(
            business_days(calendar, first, last), business_days(None, first, last)
        ).tolist()
    )


def as_recorded(irregular: list[date]) -> Calendar:
    return Calendar(WEEKDAYS, tuple((day, day.weekday() < 5) for day in irregular))

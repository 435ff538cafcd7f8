"""Business days by a named holiday calendar, with a supervisor's changes."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from datetime import date, timedelta
from functools import cache, lru_cache
from importlib.metadata import version
from typing import Self

import holidays
import numpy as np
from holidays.registry import COUNTRIES, FINANCIAL
from numpy.typing import NDArray

WEEKDAYS = "weekdays"
SATURDAY = 5
LISTS_VERSION = version("holidays")

Dates = NDArray[np.datetime64]
# For each calendar, the ISO dates that a supervisor has closed (True) or opened.
CalendarChanges = Mapping[str, Mapping[str, bool]]


@dataclass(frozen=True)
class Calendar:
    """A named list of holidays, with the days that a supervisor closed or opened."""

    name: str
    changes: tuple[tuple[date, bool], ...] = ()  # each day, and whether it is closed
    has_working_saturdays: bool = False  # as earlier versions of our rules had it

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
    """Return the code of each known market and country, with those of its regions."""
    return holidays.list_supported_financial() | holidays.list_supported_countries()


@cache
def is_country(name: str) -> bool:
    """Return whether a calendar is that of a country or a region, and not a market."""
    code, _, _ = name.partition("-")
    return any(code in codes for _, *codes in COUNTRIES.values())


def markets() -> list[str]:
    """Return one name for each market's list of holidays."""
    return [code for _, code, *_ in FINANCIAL.values()]


def check_calendar(name: str) -> str:
    """Return a calendar's name in its standard spelling, or raise `ValueError`."""
    if name.lower() == WEEKDAYS:
        return WEEKDAYS
    code, dash, region = name.partition("-")
    code = code.upper()
    if code in _known():
        if not dash:
            return code
        regions = _regions(code)
        if region.casefold() in regions:
            return f"{code}-{regions[region.casefold()]}"
    raise ValueError(
        "must be `weekdays`, a market like NYSE or ECB, a country like DE, "
        "or a region like GB-ENG"
    )


def _regions(country: str) -> dict[str, str]:
    """Return the code of each region of a country, under its names in lower case."""
    by_alias = holidays.country_holidays(country).subdivisions_aliases
    regions = {alias.casefold(): code for alias, code in by_alias.items()}
    regions |= {code.casefold(): code for code in _known()[country]}
    return regions


def aliases(name: str) -> list[str]:
    """Return every name of the same calendar, such as NYSE and XNYS.

    The library also lists together different markets that share their holidays, such as
    Euronext's. Each has its own ISO 10383 code, and can close on its own.
    """
    code, dash, region = name.partition("-")
    for _, *codes in (*COUNTRIES.values(), *FINANCIAL.values()):
        markets = [each for each in codes if re.fullmatch("X[A-Z]{3}", each)]
        if code in codes and len(markets) <= 1:
            return [alias + dash + region for alias in codes]
    return [name]


def _holidays(name: str, year: int | None = None) -> holidays.HolidayBase:
    """Return the library's holidays for a calendar such as DE or GB-ENG."""
    code, _, region = name.partition("-")
    return holidays.country_holidays(code, subdiv=region or None, years=year)


@lru_cache(maxsize=1024)
def coverage(name: str | None) -> tuple[date, date]:
    """Return the first and last date for which the calendar knows the holidays.

    Outside them, nothing says that a weekday was a trading day.
    """
    if name in (None, WEEKDAYS):
        return date.min, date.max
    known = _holidays(name)
    return date(known.start_year, 1, 1), date(known.end_year, 12, 31)


@lru_cache(maxsize=4096)
def _year(calendar: Calendar, year: int) -> Dates:
    """Return the calendar's business days in one year."""
    days = np.arange(f"{year:04}-01-01", f"{year + 1:04}-01-01", dtype="datetime64[D]")
    if calendar.changes:
        is_open = np.isin(days, _year(replace(calendar, changes=()), year))
        for day, is_closed in calendar.changes:
            if day.year == year:
                is_open[days == np.datetime64(day)] = not is_closed
        return days[is_open]
    if calendar.name == WEEKDAYS:
        return days[np.is_busday(days)]
    # Markets stay shut on a weekend that offices work to make up for a holiday, so the
    # library's own list of working days would not do.
    closed = _holidays(calendar.name, year)
    is_shut = [closed.is_weekend(day) or day in closed for day in days.tolist()]
    open_days = days[~np.array(is_shut, dtype=np.bool_)]
    if calendar.has_working_saturdays:
        return open_days
    is_extra = [_is_working_saturday(day, closed) for day in open_days.tolist()]
    return open_days[~np.array(is_extra, dtype=np.bool_)]


def _is_working_saturday(day: date, closed: holidays.HolidayBase) -> bool:
    """Return whether a day is a Saturday on which offices open and markets do not.

    That is every Saturday, but for the years in which a country rested on Thursday
    and Friday, and so began its five-day week on Saturday.
    """
    if day.weekday() != SATURDAY:
        return False
    thursday = day - timedelta(days=2)
    return not closed.is_weekend(thursday)


def business_days(calendar: Calendar | str | None, first: date, last: date) -> Dates:
    """Return the business days from `first` to `last`, both included.

    Without a calendar, these are Monday to Friday.
    """
    if not isinstance(calendar, Calendar):
        calendar = Calendar.of(calendar)
    years = range(first.year, max(first, last).year + 1)
    days = np.concatenate([_year(calendar, year) for year in years])
    return days[(days >= np.datetime64(first)) & (days <= np.datetime64(last))]


@lru_cache(maxsize=16384)
def business_day_after(calendar: Calendar, day: date, count: int) -> date:
    """Return the `count`th business day after `day`."""
    far_enough = day + timedelta(days=366 + 2 * count)
    days = business_days(calendar, day + timedelta(days=1), far_enough)
    if not len(days):
        return day
    business_day: date = days[min(count, len(days)) - 1].item()
    return business_day


def irregular_days(calendar: Calendar, first: date, last: date) -> list[date]:
    """Return the calendar's closed weekdays and open weekends between two dates.

    A run stores them, and `as_recorded` makes the calendar again from them.
    """
    if calendar.name == WEEKDAYS and not calendar.changes:
        return []
    open_days = business_days(calendar, first, last)
    weekdays = business_days(None, first, last)
    return list(np.setxor1d(open_days, weekdays).tolist())


def as_recorded(irregular: list[date]) -> Calendar:
    """Return the calendar that differs from the weekdays on exactly these days."""
    return Calendar(WEEKDAYS, tuple((day, day.weekday() < 5) for day in irregular))

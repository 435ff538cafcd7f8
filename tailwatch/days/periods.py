"""Periods, and the five ways to name one."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date, timedelta
from enum import Enum, auto
from functools import lru_cache

from tailwatch.problems import Invalid, shown

FORMS = "latest, 2008Q4, 2008-10-15, 2008 or 2007-07-01..2009-06-30"
EARLIEST = date(1900, 1, 1)
FURTHEST = date(9998, 12, 31)
_DAY = r"[0-9]{4}-[0-9]{2}-[0-9]{2}"


class PeriodKind(Enum):
    """How a period's days are chosen."""

    LATEST = auto()  # the window that ends on the portfolio's last day
    QUARTER = auto()  # the window that ends with a quarter
    AS_OF = auto()  # the window that ends on a given day
    RANGE = auto()  # all the days between two dates, such as those of a year


@dataclass(frozen=True)
class Period:
    """The stretch of time that a verdict is about."""

    kind: PeriodKind
    name: str
    end: date
    start: date = date.min

    @property
    def rolling(self) -> bool:
        """Return whether it takes a fixed number of days up to `end`.

        Such a window may reach back past `start`.
        """
        return self.kind is not PeriodKind.RANGE

    @property
    def is_quarter(self) -> bool:
        """Return whether it is a calendar quarter."""
        return self.kind is PeriodKind.QUARTER


LATEST = Period(PeriodKind.LATEST, "latest", date.max)
EVERYTHING = Period(PeriodKind.RANGE, "all", date.max)


def as_of(day: date) -> Period:
    """Return the period whose window ends on a day."""
    return Period(PeriodKind.AS_OF, day.isoformat(), day)


def between(first: date, last: date) -> Period:
    """Return the period of all the days from `first` to `last`."""
    return Period(PeriodKind.RANGE, f"{first}..{last}", end=last, start=first)


def up_to(last: date) -> Period:
    """Return the period of all the days up to `last`."""
    return between(date.min, last)


def quarter_of(day: date) -> Period:
    """Return the quarter in which a day lies."""
    number = (day.month + 2) // 3
    last_month = 3 * number
    days_in_last_month = (31, 30, 30, 31)[number - 1]
    return Period(
        PeriodKind.QUARTER,
        f"{day.year}Q{number}",
        start=date(day.year, last_month - 2, 1),
        end=date(day.year, last_month, days_in_last_month),
    )


def quarters(first: date, last: date) -> Iterator[Period]:
    """Yield each quarter that holds a day from `first` to `last`, oldest first."""
    while first <= last:
        quarter = quarter_of(first)
        yield quarter
        first = quarter.end + timedelta(days=1)


@lru_cache(maxsize=4096)
def parse_period(text: str) -> Period:
    """Return the period that a text names, or raise `Invalid` with the reason."""
    try:
        period = _parse(text)
    except ValueError as error:
        raise Invalid(
            f"{shown(text)!r} is not a period: {error}. Periods look like {FORMS}."
        ) from None
    if period is not LATEST and not EARLIEST <= period.end <= FURTHEST:
        raise Invalid(f"The period {text} must end between the years 1900 and 9998.")
    return period


def _parse(text: str) -> Period:
    """Return the period that a text names, or raise `ValueError`."""
    if text == LATEST.name:
        return LATEST

    if re.fullmatch(r"[0-9]{4}[Qq][1-4]", text):
        year = int(text[:4])
        last_month = 3 * int(text[-1])
        return quarter_of(date(year, last_month, 1))

    if re.fullmatch(r"[0-9]{4}", text):
        year = int(text)
        return Period(
            PeriodKind.RANGE, text, start=date(year, 1, 1), end=date(year, 12, 31)
        )

    if re.fullmatch(_DAY, text):
        return as_of(date.fromisoformat(text))

    if re.fullmatch(rf"{_DAY}\.\.{_DAY}", text):
        first, last = map(date.fromisoformat, text.split(".."))
        if first > last:
            raise ValueError("it ends before it starts")
        return between(first, last)

    raise ValueError("its form is unknown")

"""The five ways to name a period."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date, timedelta
from functools import lru_cache

from tailwatch.problems import Invalid, shown

FORMS = "latest, 2008Q4, 2008-10-15, 2008 or 2007-07-01..2009-06-30"
EARLIEST = date(1900, 1, 1)


@dataclass(frozen=True)
class Period:
    name: str
    end: date
    start: date = date.min
    rolling: bool = (
        True  # a fixed number of days up to `end`, which may reach back past `start`
    )

    @property
    def is_quarter(self) -> bool:
        return self.rolling and self.start != date.min


LATEST = Period("latest", date.max)
EVERYTHING = Period("all", date.max, rolling=False)


def quarter_of(day: date) -> Period:
    number = (day.month + 2) // 3
    end = date(day.year, 3 * number, 30 if number in (2, 3) else 31)
    return Period(f"{day.year}Q{number}", end, date(day.year, 3 * number - 2, 1))


def quarters(first: date, last: date) -> Iterator[Period]:
    while first <= last:
        yield (quarter := quarter_of(first))
        first = quarter.end + timedelta(days=1)


@lru_cache(maxsize=4096)
def parse_period(text: str) -> Period:
    try:
        period = _parse(text)
    except ValueError as error:
        raise Invalid(
            f"{shown(text)!r} is not a period: {error}. Periods look like {FORMS}."
        ) from None
    if period is not LATEST and not EARLIEST <= period.end < date(9999, 1, 1):
        raise Invalid(f"The period {text} must end between the years 1900 and 9998.")
    return period


def _parse(text: str) -> Period:
    day = r"[0-9]{4}-[0-9]{2}-[0-9]{2}"
    if text == LATEST.name:
        return LATEST
    if match := re.fullmatch(r"([0-9]{4})[Qq]([1-4])", text):
        return quarter_of(date(int(match[1]), 3 * int(match[2]), 1))
    if re.fullmatch(r"[0-9]{4}", text):
        return Period(
            text, date(int(text), 12, 31), date(int(text), 1, 1), rolling=False
        )
    if re.fullmatch(day, text):
        return Period(text, date.fromisoformat(text))
    if match := re.fullmatch(rf"({day})\.\.({day})", text):
        start, end = map(date.fromisoformat, match.groups())
        if start > end:
            raise ValueError("it ends before it starts")
        return Period(text, end, start, rolling=False)
    raise ValueError("its form is unknown")

"""When a day or an explanation is due, and whether that has passed."""

from calendar import monthrange
from datetime import date, timedelta
from functools import lru_cache
from typing import Protocol, TypeVar

from tailwatch.days.calendars import Calendar, business_days

USUALLY_DUE_WITHIN = 1  # business days, where a supervisor has set none

Answer = TypeVar("Answer", covariant=True)


class Dated(Protocol[Answer]):
    """A date, or a database's column of dates."""

    def __lt__(self, other: date, /) -> Answer: ...

    def __le__(self, other: date, /) -> Answer: ...


def is_overdue(deadline: Dated[Answer], today: date) -> Answer:
    """Return whether the deadline has passed. Its own day is still in time."""
    return deadline < today


def has_closed(closed: Dated[Answer], today: date) -> Answer:
    """Return whether a portfolio with this last day has stopped trading."""
    return closed <= today


def months_after(day: date, months: int) -> date:
    """Return the same day of a later month, or that month's last if it is shorter."""
    years, month_index = divmod(day.month - 1 + months, 12)
    year = day.year + years
    month = month_index + 1
    _, length = monthrange(year, month)
    return date(year, month, min(day.day, length))


@lru_cache(maxsize=1024)
def last_day_due(calendar: Calendar, due_within: int | None, today: date) -> date:
    """Return the newest business day whose figures are past due today.

    A day is due by the end of the business day that comes `due_within` after it.
    """
    if due_within is None:
        due_within = USUALLY_DUE_WITHIN
    long_enough = timedelta(days=60 + 2 * due_within)
    yesterday = today - timedelta(days=1)
    days = business_days(calendar, today - long_enough, yesterday)
    due: date = days[-1 - due_within].item()
    return due


@lru_cache(maxsize=16384)
def overdue_days(
    calendar: Calendar,
    due_within: int | None,
    closed: date | None,
    sent_until: date | None,
    period_end: date,
    today: date,
) -> int:
    """Return how many of a period's business days are past due and not sent.

    A portfolio that has closed has none.
    """
    if sent_until is None or sent_until >= period_end:
        return 0
    if closed and has_closed(closed, today):
        return 0
    last = min(period_end, last_day_due(calendar, due_within, today))
    return len(business_days(calendar, sent_until + timedelta(days=1), last))

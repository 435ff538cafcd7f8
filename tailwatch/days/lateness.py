"""When a day is due, and how many are overdue."""

from datetime import date, timedelta
from functools import lru_cache

from tailwatch.days.calendars import Calendar, business_day_after, business_days

USUALLY_DUE_WITHIN = 1  # business days, where a supervisor has set none


@lru_cache(maxsize=1024)
def last_day_due(calendar: Calendar, due_within: int | None, today: date) -> date:
    """A day is due by the end of the business day that comes `due_within` after it."""
    within = USUALLY_DUE_WITHIN if due_within is None else due_within
    days = business_days(
        calendar, today - timedelta(days=60 + 2 * within), today - timedelta(days=1)
    )
    due: date = days[-1 - within].item()
    return due


def first_day_late(
    calendar: Calendar, due_within: int | None, sent_until: date
) -> date:
    """When `overdue_days` leaves 0, if nothing more is sent."""
    within = USUALLY_DUE_WITHIN if due_within is None else due_within
    return business_day_after(calendar, sent_until, 1 + within) + timedelta(days=1)


@lru_cache(maxsize=16384)
def overdue_days(
    calendar: Calendar,
    due_within: int | None,
    closed: date | None,
    sent_until: date | None,
    period_end: date,
    today: date,
) -> int:
    """The period's business days after `sent_until` that are past due. A closed portfolio has none."""
    if sent_until is None or sent_until >= period_end or (closed and closed <= today):
        return 0
    last = min(period_end, last_day_due(calendar, due_within, today))
    return len(business_days(calendar, sent_until + timedelta(days=1), last))

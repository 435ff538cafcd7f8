"""Reading a calendar, and closing or opening one of its days."""

from datetime import date

from sqlalchemy.orm import Session

from app.access import Action, Caller
from app.jobs.catching_up import SECONDS_AT_ONCE, follow_notices
from app.records.decisions import lock_decisions, post_notice, wide_decisions
from app.records.events import record_event
from app.service import Service
from app.storage.tables.decisions import CalendarChanges
from tailwatch.days.calendars import Calendar, aliases, coverage, irregular_days
from tailwatch.schemas.discretion import CalendarView, ClosingDay
from tailwatch.schemas.events import EventKind


def calendar_view(session: Session, name: str, year: int) -> CalendarView:
    """Return a calendar's closed weekdays in a year, and a supervisor's changes."""
    calendar = Calendar.of(name, wide_decisions(session).calendar_changes)
    irregular = irregular_days(calendar, date(year, 1, 1), date(year, 12, 31))
    first, last = coverage(name)
    return CalendarView(
        name=name,
        first=first,
        last=last,
        year=year,
        closed=[day for day in irregular if day.weekday() < 5],
        changes=dict(calendar.changes),
    )


def change_day(
    service: Service, caller: Caller, name: str, day: date, wanted: ClosingDay
) -> CalendarView:
    """Close or open a day, and recompute every verdict that holds it.

    Closed periods are recomputed too.
    """
    caller.require(Action.SUPERVISE)
    with service.db.write() as session:
        lock_decisions(session)
        days = dict(wide_decisions(session).calendar_changes.get(name, {}))
        was_closed = days.pop(day.isoformat(), None)
        if was_closed != wanted.closed:
            if wanted.closed is not None:
                days[day.isoformat()] = wanted.closed
            for alias in aliases(name):
                session.merge(CalendarChanges(calendar=alias, days=days))
            post_notice(session, day)
            details = {"calendar": name, "date": day, **wanted.model_dump()}
            record_event(session, EventKind.CALENDAR_CHANGED, caller, **details)
    follow_notices(service, SECONDS_AT_ONCE)
    with service.db.read() as session:
        return calendar_view(session, name, day.year)

"""Reading a calendar, and closing or opening one of its days."""

from datetime import date

from sqlalchemy import select
from sqlalchemy.orm import Session

from app.access import Action, Caller
from app.discretion.rulings import SECONDS_AT_ONCE
from app.records.discretion import calendar_changes
from app.records.events import record
from app.records.portfolios import lock_names
from app.scheduling.changes import mark_for_replanning, replan_marked
from app.service import Service
from app.storage.database import lock
from app.storage.tables.banks import Bank
from app.storage.tables.discretion import CalendarChanges
from app.storage.tables.portfolios import Portfolio
from app.storage.tables.verdicts import ClosedPeriod
from tailwatch.days.calendars import (
    WEEKDAYS,
    Calendar,
    aliases,
    coverage,
    irregular_days,
)
from tailwatch.schemas.discretion import CalendarView, ClosingDay


def calendar_view(session: Session, name: str, year: int) -> CalendarView:
    changes, (first, last) = calendar_changes(session, name) or {}, coverage(name)
    irregular = irregular_days(
        Calendar.of(name, changes), date(year, 1, 1), date(year, 12, 31)
    )
    closed = [day for day in irregular if day.weekday() < 5]
    return CalendarView.model_validate(
        {
            "name": name,
            "from": first,
            "to": last,
            "year": year,
            "closed": closed,
            "changes": changes,
        }
    )


def change_day(
    service: Service, caller: Caller, name: str, day: date, wanted: ClosingDay
) -> CalendarView:
    """Like a ruling, it is about its date, so it also recomputes closed periods on this calendar."""
    caller.require(Action.SUPERVISE)
    with service.db.write() as session:
        lock(session, "calendars")
        for bank in sorted(session.scalars(select(Bank.id))):
            lock_names(session, bank)
        names, old = aliases(name), calendar_changes(session, name) or {}
        if old.get(str(day)) != wanted.closed:
            days = {
                each: closed
                for each, closed in {**old, str(day): wanted.closed}.items()
                if closed is not None
            }
            for alias in names:
                session.merge(CalendarChanges(calendar=alias, days=days))
            kept = select(ClosedPeriod.portfolio).where(
                ClosedPeriod.terms["calendar"].as_string().in_(names)
            )
            by_default = (
                Portfolio.calendar.is_(None)
                & Portfolio.due_within.is_not(None)
                & (name == WEEKDAYS)
            )
            mark_for_replanning(
                session,
                Portfolio.calendar.in_(names) | by_default | Portfolio.number.in_(kept),
                day,
            )
            record(
                session,
                "calendar.changed",
                caller,
                calendar=name,
                date=day,
                **wanted.model_dump(),
            )
    replan_marked(service, SECONDS_AT_ONCE)
    with service.db.read() as session:
        return calendar_view(session, name, day.year)

"""Closes or opens a day of a calendar, for every portfolio that uses it."""

from dataclasses import replace
from datetime import date

from sqlalchemy.orm import Session

from app.access import Action, Caller
from app.decisions.drafts import Decision, Draft, announce
from app.records.decisions import wide_decisions
from app.records.events import record_event
from app.service import Service
from app.storage.tables.decisions import CalendarChanges as CalendarRow
from app.web.conditional import check_unchanged
from tailwatch.days.calendars import (
    Calendar,
    CalendarChanges,
    aliases,
    coverage,
    irregular_days,
)
from tailwatch.schemas.discretion import CalendarView, ClosingDay
from tailwatch.schemas.documents import etag_of
from tailwatch.schemas.events import EventKind
from tailwatch.verdicts.record import PortfolioRecord


def calendar_view(changes: CalendarChanges, name: str, year: int) -> CalendarView:
    """Return a calendar's closed weekdays in a year, and a supervisor's changes."""
    calendar = Calendar.of(name, changes)
    irregular = irregular_days(calendar, date(year, 1, 1), date(year, 12, 31))
    first, last = coverage(name)
    return CalendarView(
        name=name,
        first=first,
        last=last,
        year=year,
        closed=[day for day in irregular if day.weekday() < 5],
        changes=dict(calendar.changes),
        etag=etag_of(changes.get(name, {})),
    )


class ChangeCalendarDay(Decision[CalendarView]):
    """Close or open a day. Every verdict that holds it is run again, even if closed."""

    calendar: str
    day: date
    wanted: ClosingDay
    if_match: str | None = None

    def draft(
        self, service: Service, session: Session, caller: Caller
    ) -> Draft[CalendarView]:
        """Describe the change of the day, under each name that the calendar has."""
        caller.require(Action.SUPERVISE)
        stored = wide_decisions(session).calendar_changes
        old_days = stored.get(self.calendar, {})
        check_unchanged(
            self.if_match, etag_of(old_days), f"The calendar {self.calendar}"
        )
        days = dict(old_days)
        days.pop(self.day.isoformat(), None)
        if self.wanted.closed is not None:
            days[self.day.isoformat()] = self.wanted.closed
        names = aliases(self.calendar)
        calendars = {**stored, **dict.fromkeys(names, days)}

        def applied_to(record: PortfolioRecord) -> PortfolioRecord:
            portfolio = record.portfolio.as_of(record.today, calendars)
            return replace(record, portfolio=portfolio)

        def store() -> None:
            for name in names:
                session.merge(CalendarRow(calendar=name, days=days))
            announce(service, session, self.day)
            record_event(
                session,
                EventKind.CALENDAR_CHANGED,
                caller,
                calendar=self.calendar,
                date=self.day,
                closed=self.wanted.closed,
                reason=self.wanted.reason,
            )

        return Draft(
            changes=[self._sentence(names)] if days != old_days else [],
            banks=None,
            covered=None,
            since=self.day,
            applied_to=applied_to,
            store=store,
            answer=lambda: calendar_view(calendars, self.calendar, self.day.year),
        )

    def _sentence(self, names: list[str]) -> str:
        """Return what happens to the day, with every name of its calendar."""
        calendar = f"the calendar {' or '.join(names)}"
        if self.wanted.closed is None:
            return f"Let {self.day} be as {calendar} itself has it."
        verb = "Close" if self.wanted.closed else "Open"
        return f"{verb} {self.day} for every portfolio on {calendar}."

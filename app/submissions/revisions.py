"""Stores one portfolio's share of a submission or withdrawal, and follows it."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from datetime import date
from typing import Any

from sqlalchemy import insert
from sqlalchemy.orm import Session

from app.access import Caller
from app.decisions.lowerings import lowering_of
from app.jobs.changes import Change, follow
from app.jobs.planning import wanted_runs
from app.records.amendments import add_amendments
from app.records.corrections import guard
from app.records.days import add_days
from app.records.events import record_event
from app.records.loading import load_record
from app.records.notes import review_disregards
from app.service import Service
from app.storage.tables.observations import Revision
from app.storage.tables.portfolios import Portfolio
from app.storage.tables.runs import Run
from app.storage.tables.submissions import Submission
from tailwatch.days.capital import backtested_changes, without_capital
from tailwatch.days.clock import today
from tailwatch.days.fields import Values
from tailwatch.days.periods import LATEST, parse_period
from tailwatch.days.portfolio import PortfolioState
from tailwatch.schemas.events import EventKind
from tailwatch.schemas.submissions import PortfolioChanges
from tailwatch.verdicts.amendments import ChangedDays, amending, changes_to_the_past
from tailwatch.verdicts.corrections import (
    corrected_past_days,
    days_out_of_turn,
    regulatory_state,
)
from tailwatch.verdicts.record import PortfolioRecord, by_end

# What a portfolio learns from its files' headers.
REMEMBERED = ("units", "ignored_columns", "unsettled")
# A change to more days of a portfolio is a backfill, and its runs give way.
MOST_DAILY_DAYS = 10

_ADD = insert(Revision)


@dataclass(frozen=True)
class Edit:
    """What a submission or a withdrawal does to one locked portfolio."""

    portfolio: Portfolio
    state: PortfolioState  # before it
    stored: Mapping[date, Values]  # all the days, before it
    withdrawn: Collection[date]  # the days that it once had
    changed: ChangedDays
    summary: PortfolioChanges
    memory: Mapping[str, Any]  # new values for the settings that files give
    doubts_since: date | None = None  # where the new memory begins to bear on verdicts

    def as_backtested(self) -> "Edit":
        """Return the edit as it would be if no capital figure had ever been sent."""
        return replace(
            self,
            stored=without_capital(self.stored),
            changed=backtested_changes(self.stored, self.changed),
        )


def store_edit(
    service: Service,
    session: Session,
    caller: Caller,
    submission: Submission,
    edit: Edit,
) -> list[Run]:
    """Store the edit as a new revision, guard it, and return the runs that it needs.

    Of the days that it changes, the *past* ones were already judged or owed. Those of
    them whose counted figures change are *amended*, and leave a trace. The guard looks
    at the past days, and at new days that come out of turn. Capital figures take no
    part in any of that, since they move no light.
    """
    portfolio = edit.portfolio
    values = _overlaid(edit.stored, edit.changed)
    tested = edit.as_backtested()
    past = changes_to_the_past(
        edit.state, tested.stored, tested.changed, edit.withdrawn
    )
    # The other days of the file stay in each record, so they can hide no improvement.
    records_without = {}
    for days in _guarded_days(caller, tested, past):
        as_they_were = _overlaid(values, {day: edit.stored.get(day) for day in days})
        records_without[min(days)] = load_record(session, portfolio, as_they_were)

    if caller.role == "supervisor" and past:
        _tell_colleagues(session, caller, submission, edit, values, min(past))

    memory = _remember(portfolio, edit.memory)
    if edit.changed:
        is_correction = bool(records_without)
        _add_revision(session, submission, edit, memory, is_correction)
    _leave_traces(session, caller, submission, tested, past)
    if records_without:
        after = load_record(session, portfolio, values)
        for since, before in records_without.items():
            _guard_rulebook(session, portfolio, submission, before, after, since)

    is_daily = 0 < len(edit.changed) <= MOST_DAILY_DAYS
    change = Change(_affected_since(edit, values), bulk=not is_daily)
    return follow(service, session, portfolio, change, values)


def _tell_colleagues(
    session: Session,
    caller: Caller,
    submission: Submission,
    edit: Edit,
    values: Mapping[date, Values],
    since: date,
) -> None:
    """Note it if a supervisor's withdrawal lowers a multiplier, as a decision may."""
    portfolio = edit.portfolio
    before = load_record(session, portfolio, edit.stored)
    after = load_record(session, portfolio, values)
    lowering = lowering_of(portfolio, before, after, since, caller, submission.reason)
    if lowering:
        session.add(lowering)


def _guarded_days(caller: Caller, edit: Edit, past: ChangedDays) -> list[list[date]]:
    """Return the groups of days whose effect the guard must weigh, each by itself."""
    if caller.role == "supervisor":
        return []
    new = {day: values for day, values in edit.changed.items() if day not in past}
    groups = [
        corrected_past_days(edit.state, edit.stored, past, today()),
        days_out_of_turn(edit.state, edit.stored, new),
    ]
    return [days for days in groups if days]


def _overlaid(days: Mapping[date, Values], changed: ChangedDays) -> dict[date, Values]:
    """Return a copy of the days with the changes made. None removes a day."""
    merged = dict(days)
    for day, values in changed.items():
        if values is None:
            merged.pop(day, None)
        else:
            merged[day] = values
    return merged


def _remember(portfolio: Portfolio, memory: Mapping[str, Any]) -> dict[str, list[Any]]:
    """Set the portfolio's fields, and return those that changed as [before, after]."""
    changes = {}
    for name, value in memory.items():
        if value != getattr(portfolio, name):
            changes[name] = [getattr(portfolio, name), value]
            setattr(portfolio, name, value)
    return changes


def _add_revision(
    session: Session,
    submission: Submission,
    edit: Edit,
    memory: Mapping[str, list[Any]],
    is_correction: bool,
) -> None:
    """Give the portfolio its next revision, and store the changed days under it."""
    portfolio = edit.portfolio
    portfolio.revision += 1
    row = {
        "portfolio": portfolio.number,
        "revision": portfolio.revision,
        "submission": submission.id,
        "at": submission.received_at,
        "memory": memory or None,
        "is_correction": is_correction,
    }
    counts = {"added", "extended", "restated", "withdrawn"}
    session.connection().execute(_ADD, row | edit.summary.model_dump(include=counts))
    add_days(session, portfolio.number, portfolio.revision, edit.changed)


def _leave_traces(
    session: Session,
    caller: Caller,
    submission: Submission,
    edit: Edit,
    past: ChangedDays,
) -> None:
    """Record the amended days, review the rulings on them, and raise their events."""
    portfolio = edit.portfolio
    amended = amending(edit.state, edit.stored, past)
    removed_exceptions = []
    if amended:
        removed_exceptions = add_amendments(session, portfolio, edit.stored, amended)
    if past:
        review_disregards(session, caller, portfolio, past, submission.id)

    def announce(kind: EventKind, **details: Any) -> None:
        record_event(
            session,
            kind,
            by=caller,
            bank=portfolio.bank,
            portfolio=portfolio.id,
            **details,
            submission=submission.id,
            reason=submission.reason,
        )

    if edit.summary.restated:
        announce(EventKind.DAYS_RESTATED, days=edit.summary.restated)
    if edit.summary.withdrawn:
        announce(EventKind.DAYS_WITHDRAWN, days=edit.summary.withdrawn)
    if removed_exceptions:
        announce(
            EventKind.EXCEPTION_REMOVED,
            date=removed_exceptions[-1],
            dates=removed_exceptions,
        )


def _guard_rulebook(
    session: Session,
    portfolio: Portfolio,
    submission: Submission,
    before: PortfolioRecord,
    after: PortfolioRecord,
    since: date,
) -> None:
    """Put the regulatory verdict of every period that may move through the guard."""
    requested = map(parse_period, wanted_runs(session, portfolio))
    since = min(since, after.portfolio.sent_until or date.min)
    for period in sorted({LATEST, *before.quarters(), *requested}, key=by_end):
        if period.end >= since:
            old = regulatory_state(before, period)
            new = regulatory_state(after, period)
            guard(session, portfolio, period.name, submission.id, old, new)


def _affected_since(edit: Edit, values: Mapping[date, Values]) -> date | None:
    """Return a date such that the edit cannot change a period that ends before it.

    Return None if the edit changes no period at all.

    A later day also closes the period that held the last one, and may show the days
    since then to be missing. A withdrawal can undo both.
    """
    starts = list(edit.changed)
    if edit.doubts_since:
        starts.append(edit.doubts_since)
    if not starts:
        return None
    for state in (edit.state, edit.state.holding(values)):
        if state.last_date is None or state.sent_until is None:
            return date.min
        starts.append(state.sent_until)
    return min(starts)

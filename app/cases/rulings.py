"""Finding one exception, ruling on it, and acknowledging what corrections did."""

from collections.abc import Collection, Sequence
from datetime import date

from sqlalchemy import select
from sqlalchemy.orm import Session

from app.access import Action, Caller
from app.jobs.changes import Change, follow
from app.records.corrections import acknowledge_corrections, open_corrections
from app.records.days import dates_written
from app.records.loading import load_record
from app.records.notes import add_note
from app.records.portfolios import find_portfolio, locked
from app.records.submissions import find_submission
from app.service import Service
from app.storage.tables.observations import Revision
from app.storage.tables.portfolios import Portfolio
from app.storage.tables.verdicts import Correction
from tailwatch.days.fields import LEVELS
from tailwatch.problems import Conflict, NotFound
from tailwatch.schemas.register import AcknowledgedSubmission, ExceptionEntry
from tailwatch.verdicts.cases import CaseList
from tailwatch.verdicts.notes import NoteKind, disregarded_dates
from tailwatch.verdicts.record import PortfolioRecord


def find_entry(record: PortfolioRecord, day: date) -> ExceptionEntry:
    """Return a day's exception at either level, or raise `NotFound`.

    An exception that counts is preferred to one that was removed.
    """
    entries: list[ExceptionEntry] = []
    for level in LEVELS:
        entries += CaseList(record, level, with_acknowledged=True).of_day(day)
    if not entries:
        raise NotFound(f"{record.portfolio.id!r} has no exception on {day}.")
    for entry in entries:
        if entry.counted:
            return entry
    return entries[0]


def rule(
    service: Service,
    caller: Caller,
    bank: str,
    name: str,
    day: date,
    kind: NoteKind,
    text: str,
) -> ExceptionEntry:
    """Disregard or reinstate a day, and return its exception as it then stands.

    Every verdict that holds the day is computed again.
    """
    with service.db.write() as session:
        portfolio = find_portfolio(session, caller, bank, name, lock=True)
        caller.require(Action.SUPERVISE)
        record = load_record(session, portfolio)
        _check_ruling(record, day, kind)
        add_note(session, caller, portfolio, day, kind, text, record.values.get(day))
        follow(service, session, portfolio, Change(day), record.values)
        return find_entry(load_record(session, portfolio, record.values), day)


def _check_ruling(record: PortfolioRecord, day: date, kind: NoteKind) -> None:
    """Raise an error unless the day has an exception that can take this ruling."""
    entry = find_entry(record, day)
    if not entry.counted:
        raise Conflict(
            f"The exception on {day} was removed, so there is nothing to rule on."
        )
    is_disregarded = day in disregarded_dates(record.notes)
    if kind is NoteKind.DISREGARDED and is_disregarded:
        raise Conflict(f"The exception on {day} is already disregarded.")
    if kind is NoteKind.REINSTATED and not is_disregarded:
        if entry.ruling:
            raise Conflict(
                f"Ruling {entry.ruling} covers {day} with other days. Undo that ruling."
            )
        raise Conflict(f"The exception on {day} is not disregarded.")


def acknowledge(
    service: Service,
    caller: Caller,
    bank: str,
    name: str,
    dates: Sequence[date] | None,
    reason: str,
) -> list[date]:
    """Acknowledge a portfolio's removed exceptions and its corrections.

    With `dates`, only the removals on those days, and the corrections that changed
    no other day. Return the days whose removals were acknowledged.
    """
    with service.db.write() as session:
        portfolio = find_portfolio(session, caller, bank, name, lock=True)
        caller.require(Action.SUPERVISE)
        record = load_record(session, portfolio)
        waiting = {loss.day for loss in record.amendments.awaiting_supervisor()}
        chosen = sorted(set(dates or waiting))
        for day in chosen:
            if day not in waiting:
                raise Conflict(
                    f"{name!r} has no removed exception on {day} "
                    "that awaits acknowledgement."
                )
        corrections = open_corrections(session, portfolio)
        if dates:
            corrections = [
                correction
                for correction in corrections
                if _changed_only(session, correction, dates)
            ]
        acknowledge_corrections(session, caller, portfolio, corrections, reason)
        _acknowledge_removals(service, session, caller, portfolio, chosen, reason)
        return chosen


def _changed_only(
    session: Session, correction: Correction, dates: Sequence[date]
) -> bool:
    """Return whether a correction came from a submission that wrote no other dates."""
    if correction.submission is None:
        return False
    changed = dates_written(session, correction.portfolio, correction.submission)
    return changed <= set(dates)


def acknowledge_submission(
    service: Service, caller: Caller, bank: str, submission_id: str, reason: str
) -> AcknowledgedSubmission:
    """Acknowledge all that one submission or withdrawal removed or made better."""
    result = AcknowledgedSubmission(corrections=0, removed_exceptions=0)
    with service.db.write() as session:
        submission = find_submission(session, caller, bank, submission_id)
        caller.require(Action.SUPERVISE)
        corrected = select(Revision.portfolio).filter_by(submission=submission.id)
        query = select(Portfolio).where(
            Portfolio.bank == bank, Portfolio.number.in_(corrected)
        )
        for portfolio in session.scalars(locked(query)).all():
            corrections = [
                correction
                for correction in open_corrections(session, portfolio)
                if correction.submission == submission.id
            ]
            removals = load_record(session, portfolio).amendments.awaiting_supervisor()
            days = {
                loss.day for loss in removals if loss.author.submission == submission.id
            }
            result.corrections += acknowledge_corrections(
                session, caller, portfolio, corrections, reason
            )
            result.removed_exceptions += len(days)
            _acknowledge_removals(service, session, caller, portfolio, days, reason)
    return result


def _acknowledge_removals(
    service: Service,
    session: Session,
    caller: Caller,
    portfolio: Portfolio,
    days: Collection[date],
    reason: str,
) -> None:
    """Add a note of acknowledgement to each day, and bring the portfolio up to date."""
    for day in sorted(days):
        add_note(session, caller, portfolio, day, NoteKind.ACKNOWLEDGED, reason, None)
    follow(service, session, portfolio, Change(min(days, default=None)))

"""Lets a supervisor acknowledge what a bank's corrections removed or made better."""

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
from tailwatch.problems import Conflict
from tailwatch.schemas.register import AcknowledgedSubmission
from tailwatch.verdicts.notes import NoteKind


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

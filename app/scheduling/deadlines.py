"""Announces the deadlines that the clock alone lets pass: for a day's submission, and for an explanation."""

from collections.abc import Sequence
from datetime import date

from sqlalchemy import select, update
from sqlalchemy.orm import Session

from app.records.alerts import NO_VERDICT, follow_standing
from app.records.cases import announce, refresh_cases
from app.records.discretion import state_of
from app.records.events import record
from app.records.portfolios import in_batches
from app.service import Service
from app.storage.tables.portfolios import Portfolio
from app.storage.tables.register import CaseRow
from app.storage.tables.verdicts import CurrentVerdict
from tailwatch.days.clock import today
from tailwatch.days.lateness import first_day_late, overdue_days
from tailwatch.days.periods import LATEST
from tailwatch.schemas.register import ExceptionEntry


def await_next_day(session: Session, portfolio: Portfolio) -> None:
    """A portfolio is announced as late once for each day at which it stops."""
    sent, portfolio.late_on = portfolio.sent_until, None
    if sent and sent != portfolio.announced_late:
        calendar = state_of(session, portfolio).trading_calendar
        portfolio.late_on = first_day_late(calendar, portfolio.due_within, sent)


def announce_deadlines(service: Service, seconds: float) -> None:
    passed = select(CaseRow.portfolio).where(CaseRow.announce_after < today())
    in_batches(service, Portfolio.cases_basis.is_(None), _index, seconds, 5)
    in_batches(service, Portfolio.late_on <= today(), _announce_late, seconds)
    in_batches(service, Portfolio.number.in_(passed), _announce_overdue, seconds)


def _index(session: Session, portfolios: Sequence[Portfolio]) -> None:
    """After an upgrade. What is bad goes on the worklist, and what was overdue by then raises no event."""
    for portfolio in portfolios:
        refresh_cases(session, portfolio, date.min)
        await_next_day(session, portfolio)
        latest = select(CurrentVerdict.__table__).filter_by(
            portfolio=portfolio.number, period=LATEST.name
        )
        if standing := session.connection().execute(latest).mappings().first():
            follow_standing(
                session, portfolio.number, LATEST.name, NO_VERDICT, dict(standing)
            )
        passed = (CaseRow.portfolio == portfolio.number) & (
            CaseRow.announce_after < today()
        )
        session.connection().execute(
            update(CaseRow).where(passed).values(announce_after=None)
        )


def _announce_late(session: Session, portfolios: Sequence[Portfolio]) -> None:
    for portfolio in portfolios:
        portfolio.late_on = None
        calendar, sent = (
            state_of(session, portfolio).trading_calendar,
            portfolio.sent_until,
        )
        if days := overdue_days(
            calendar, portfolio.due_within, portfolio.closed, sent, date.max, today()
        ):
            portfolio.announced_late = portfolio.sent_until
            details = {"sent_until": portfolio.sent_until, "overdue_days": days}
            record(
                session,
                "submission.overdue",
                None,
                portfolio.bank,
                portfolio.id,
                **details,
            )


def _announce_overdue(session: Session, portfolios: Sequence[Portfolio]) -> None:
    for portfolio in portfolios:
        passed = (CaseRow.portfolio == portfolio.number) & (
            CaseRow.announce_after < today()
        )
        told = (
            update(CaseRow)
            .where(passed)
            .values(announce_after=None)
            .returning(CaseRow.entry)
        )
        found = map(ExceptionEntry.model_validate, session.connection().scalars(told))
        announce(
            session,
            "exception.overdue",
            portfolio,
            sorted(found, key=lambda entry: entry.date),
        )

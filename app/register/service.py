"""Listing a portfolio's exceptions, explaining them, and ruling on them."""

from collections import defaultdict
from datetime import date

from sqlalchemy import select
from sqlalchemy.orm import Session

from app.access import Action, Caller
from app.records.notes import add_note
from app.records.policy import current_policy
from app.records.portfolios import find_portfolio
from app.records.windows import load_history
from app.scheduling.changes import Change, schedule
from app.service import Service
from app.storage.tables.portfolios import Portfolio
from app.storage.tables.register import Note
from tailwatch.days.periods import Period
from tailwatch.problems import Conflict, NotFound
from tailwatch.schemas.register import ExceptionEntry, NoteView
from tailwatch.verdicts.counting import LEVELS
from tailwatch.verdicts.register import entries
from tailwatch.verdicts.windows import Window


def register_for(
    session: Session, portfolio: Portfolio, period: Period, level: float
) -> list[ExceptionEntry]:
    window = load_history(session, portfolio, [period], current_policy(session).window).window(period)
    return register_of(session, portfolio, window, level) if window else []


def register_of(session: Session, portfolio: Portfolio, window: Window, level: float) -> list[ExceptionEntry]:
    days, notes = window.days, defaultdict(list)
    within = select(Note).where(Note.portfolio == portfolio.number, Note.date.between(days.first, days.last))
    for note in session.scalars(within.order_by(Note.number)):
        notes[note.date].append(NoteView.model_validate(note))
    return entries(portfolio.state, window, level, notes)


def _entry(session: Session, portfolio: Portfolio, day: date) -> ExceptionEntry:
    for level in LEVELS:
        for entry in register_for(session, portfolio, Period(str(day), day, day, rolling=False), level):
            return entry
    raise NotFound(f"{portfolio.id!r} has no exception on {day}.")


def annotate(
    service: Service, caller: Caller, bank: str, name: str, day: date, kind: str, text: str
) -> ExceptionEntry:
    """Explain, disregard or reinstate. A ruling recomputes every verdict whose window holds the day."""
    with service.db.write() as session:
        portfolio = find_portfolio(session, caller, bank, name, lock=True)
        caller.require(Action.SUBMIT if kind == "explained" else Action.SUPERVISE)
        entry = _entry(session, portfolio, day)
        if kind != "explained" and entry.disregarded == (kind == "disregarded"):
            raise Conflict(
                f"The exception on {day} is {'already' if entry.disregarded else 'not'} disregarded."
            )
        add_note(session, caller, portfolio, day, kind, text)
        session.flush()
        if kind != "explained":
            schedule(service, session, [Change(portfolio, day)])
        return _entry(session, portfolio, day)

"""Listing a portfolio's exceptions, explaining them, and ruling on them."""

from collections import defaultdict
from datetime import date, timedelta

import numpy as np
from sqlalchemy import select
from sqlalchemy.orm import Session

from app.keys.access import Action, Caller
from app.policy.service import current_policy
from app.portfolios.lookup import find_portfolio
from app.portfolios.models import Portfolio
from app.register.models import Note
from app.register.notes import add_note
from app.service import Service
from app.verdicts.scheduling import Change, schedule
from app.verdicts.windows import load_history
from backtests.engine import plain
from tailwatch.days.calendars import business_days
from tailwatch.days.clock import now
from tailwatch.days.fields import risk_field
from tailwatch.days.periods import Period
from tailwatch.problems import Conflict, NotFound
from tailwatch.schemas.register import ExceptionEntry, NoteView
from tailwatch.verdicts.counting import LEVELS, PNLS, exception_days, incomplete_days
from tailwatch.verdicts.rulebooks import RULEBOOKS
from tailwatch.verdicts.windows import Window

EVERYTHING = Period("all", date.max, rolling=False)


def register_for(
    session: Session, portfolio: Portfolio, period: Period, level: float
) -> list[ExceptionEntry]:
    window = load_history(session, portfolio, [period], current_policy(session).window).window(period)
    return entries(session, portfolio, window, level) if window else []


def entries(session: Session, portfolio: Portfolio, window: Window, level: float) -> list[ExceptionEntry]:
    """Newest first."""
    days, notes = window.days, defaultdict(list)
    within = select(Note).where(Note.portfolio == portfolio.number, Note.date.between(days.first, days.last))
    for note in session.scalars(within.order_by(Note.number)):
        notes[note.date].append(NoteView.model_validate(note))
    flags = exception_days(window, level)
    incomplete = {pnl: incomplete_days(window, pnl, level) for pnl in flags}
    var, pit, found = days.column(risk_field("var", level)), days.column("pit"), []
    for i in np.flatnonzero(np.any(list(flags.values()), axis=0))[::-1]:
        day, which = days.dates[i].item(), [pnl for pnl in flags if flags[pnl][i]]
        loss = np.fmax.reduce([-days.column(PNLS[pnl])[i] for pnl in which])
        explanation = next((note.text for note in reversed(notes[day]) if note.kind == "explained"), None)
        due = _explanation_due(portfolio, day) if level == 0.99 else None
        found.append(
            ExceptionEntry(
                **plain({"loss": loss, "var": var[i], "excess": loss - var[i], "pit": pit[i]}),
                date=day,
                level=level,
                pnl=which,
                missing=any(incomplete[pnl][i] for pnl in which),
                explanation=explanation,
                explanation_due=due,
                overdue=due is not None and explanation is None and due < now().date(),
                disregarded=day in window.inputs.disregarded,
                notes=notes[day],
            )
        )
    return found


def _explanation_due(portfolio: Portfolio, day: date) -> date | None:
    allowed = RULEBOOKS[portfolio.rulebook].days_to_explain
    if allowed is None:
        return None
    following = business_days(portfolio.calendar, day + timedelta(days=1), day + timedelta(days=60))
    due: date = following[allowed - 1].item()
    return due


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

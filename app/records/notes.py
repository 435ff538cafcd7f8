"""Writing and reading the notes on exceptions."""

from collections.abc import Mapping
from datetime import date
from typing import Any

from pydantic_core import to_jsonable_python
from sqlalchemy import Row, bindparam, insert, select
from sqlalchemy.orm import Session

from app.access import Caller
from app.records.events import record_event
from app.storage.tables.notes import NoteRow
from app.storage.tables.portfolios import Portfolio
from tailwatch.days.clock import now
from tailwatch.days.fields import Values
from tailwatch.schemas.discretion import RulingScope
from tailwatch.schemas.events import Actor, EventKind
from tailwatch.verdicts.notes import (
    RULINGS,
    Note,
    NoteKind,
    counted_figures,
    disregards,
)

_DETAILS = ("cause", "plan", "due", "scope")  # what only some kinds of note have
_NOTES = (
    select(NoteRow.__table__)
    .where(NoteRow.portfolio == bindparam("portfolio"))
    .order_by(NoteRow.number)
)


def load_notes(session: Session, portfolio: Portfolio) -> list[Note]:
    """Return all of a portfolio's notes, oldest first."""
    rows = session.connection().execute(_NOTES, {"portfolio": portfolio.number})
    return [_note(row) for row in rows]


def _note(row: Row[Any]) -> Note:
    """Return a stored row as a note."""
    about = dict(row.about)
    if "due" in about:
        about["due"] = date.fromisoformat(about["due"])
    if row.kind == NoteKind.DISREGARDED:
        # One from before schema 0009 names no scope, and reached every count.
        scope = about.get("scope", RulingScope.MULTIPLIER_AND_DESK_LIMITS)
        about["scope"] = RulingScope(scope)
    return Note(
        day=row.date,
        kind=NoteKind(row.kind),
        text=row.text,
        actor=Actor.model_validate(row.actor),
        at=row.at,
        **about,
    )


def new_note(
    caller: Caller,
    portfolio: Portfolio,
    day: date,
    kind: NoteKind,
    text: str,
    values: Values | None,
    **details: Any,
) -> Note:
    """Return a note on a day that has these `values`. It is not stored yet.

    `details` are further attributes of `Note`, such as `cause`.
    """
    return Note(
        day=day,
        kind=kind,
        text=text,
        actor=Actor.model_validate(caller.actor()),
        at=now(),
        revision=portfolio.revision,
        figures=counted_figures(values),
        **details,
    )


def store_note(
    session: Session, caller: Caller, portfolio: Portfolio, note: Note
) -> None:
    """Store a note, and record its event."""
    details = {}
    for name in _DETAILS:
        value = getattr(note, name)
        if value is not None:
            details[name] = to_jsonable_python(value)
    about = {
        "revision": note.revision,
        "figures": note.figures,
        "automatic": note.automatic,
        **details,
    }
    row = {
        "portfolio": portfolio.number,
        "date": note.day,
        "kind": note.kind.value,
        "text": note.text,
        "actor": caller.actor(),
        "at": note.at,
        "about": about,
    }
    session.connection().execute(insert(NoteRow), row)
    kind = EventKind(f"exception.{note.kind}")
    where = caller, portfolio.bank, portfolio.id
    record_event(session, kind, *where, date=note.day, text=note.text, **details)


def add_note(
    session: Session,
    caller: Caller,
    portfolio: Portfolio,
    day: date,
    kind: NoteKind,
    text: str,
    values: Values | None,
    **details: Any,
) -> None:
    """Make a note as `new_note` does, and store it."""
    note = new_note(caller, portfolio, day, kind, text, values, **details)
    store_note(session, caller, portfolio, note)


def review_disregards(
    session: Session,
    caller: Caller,
    portfolio: Portfolio,
    days: Mapping[date, Values | None],
    submission: str,
) -> None:
    """Let each disregard lapse or stand again, now that these days have changed.

    It covers only the figures that the supervisor saw.
    """
    notes = load_notes(session, portfolio)
    disregarded = disregards(notes)
    decided = {
        note.day: note for note in notes if note.kind in RULINGS and not note.automatic
    }
    for day in sorted(decided.keys() & days.keys()):
        note = decided[day]
        has_its_figures = note.figures == counted_figures(days[day])
        should_stand = note.kind is NoteKind.DISREGARDED and has_its_figures
        if should_stand == (day in disregarded):
            continue
        if should_stand:
            kind = NoteKind.DISREGARDED
            scope = note.scope
            text = (
                f"The ruling stands again, because submission {submission} "
                "brought back the figures that it covered."
            )
        else:
            kind = NoteKind.REINSTATED
            scope = None
            text = (
                f"The ruling lapsed, because submission {submission} "
                "changed this day's P&L or VaR."
            )
        add_note(
            session,
            caller,
            portfolio,
            day,
            kind,
            text,
            days[day],
            automatic=True,
            scope=scope,
        )

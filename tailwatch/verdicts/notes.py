"""What people have said and decided about single days."""

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date, datetime
from enum import StrEnum

from tailwatch.days.fields import COUNTED_FIELDS, Values
from tailwatch.schemas.discretion import RulingScope
from tailwatch.schemas.events import Actor
from tailwatch.schemas.register import Cause


class NoteKind(StrEnum):
    """What a note does to its case."""

    EXPLAINED = "explained"
    ACCEPTED = "accepted"
    RETURNED = "returned"
    DISREGARDED = "disregarded"
    REINSTATED = "reinstated"
    ACKNOWLEDGED = "acknowledged"


REVIEWS = (NoteKind.ACCEPTED, NoteKind.RETURNED)
RULINGS = (NoteKind.DISREGARDED, NoteKind.REINSTATED)


@dataclass(frozen=True, kw_only=True)
class Note:
    """One thing that a bank or a supervisor said or decided about one day."""

    day: date
    kind: NoteKind
    text: str
    actor: Actor
    at: datetime
    revision: int  # of the portfolio, at that time
    figures: Values  # the day's counted figures, at that time
    automatic: bool = False  # the service wrote it, because the figures changed
    cause: Cause | None = None
    plan: str | None = None
    due: date | None = None  # for the answer to a question
    scope: RulingScope | None = None  # every disregard has one, and no other note


def counted_figures(day: Values | None) -> Values:
    """Return the figures of a day that an explanation or a ruling is about."""
    values = day or {}
    return {name: values[name] for name in COUNTED_FIELDS if name in values}


def disregards(notes: Iterable[Note]) -> dict[date, RulingScope]:
    """Return the days whose newest ruling disregards them, in order, with its scope.

    Notes come oldest first.
    """
    newest = {note.day: note.scope for note in notes if note.kind in RULINGS}
    return {day: scope for day, scope in sorted(newest.items()) if scope}

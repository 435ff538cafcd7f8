"""Decides which events a caller may read, whether by polling or through a webhook."""

from sqlalchemy import Select, select

from app.access import Action, Caller
from app.storage.tables.events import Event
from tailwatch.schemas.events import EventKind

# An event whose type begins with one of these is only for the audit trail.
HIDDEN = (
    "key.",
    "original.",
    "user.",
    "webhook.",
    EventKind.WORKLIST_DISMISSED.value,
)


def feed_after(caller: Caller, number: int) -> Select[Event]:
    """Return the query for a caller's events after a given one, oldest first."""
    query = select(Event).where(Event.number > number, caller.visible(Event.bank))
    for beginning in HIDDEN:
        query = query.where(Event.type.not_like(f"{beginning}%"))
    if not caller.may(Action.SUPERVISE):
        # A bank hears of a decision once it is made, and not while it is weighed.
        query = query.where(Event.type.not_like("proposal.%"))
    return query.order_by(Event.number)


def kinds_in_feed() -> list[str]:
    """Return the types of event that the feed can hold, in alphabetical order."""
    return sorted(kind.value for kind in EventKind if not kind.startswith(HIDDEN))

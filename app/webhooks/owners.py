"""Says who owns a webhook, and whose events it gets, as keys come and go."""

from sqlalchemy import select
from sqlalchemy.orm import Session

from app.access import Caller
from app.records.callers import in_force
from app.storage.tables.events import Event
from app.storage.tables.keys import Key
from tailwatch.days.clock import now
from tailwatch.schemas.events import EventKind

# The audit trail is what records that one key replaced another.
_IS_ROTATION = Event.type == EventKind.KEY_ROTATED
_REPLACED = Event.data["key"].as_string()
_SUCCESSOR = Event.data["successor"].as_string()


def owner_name(session: Session, caller: Caller) -> str:
    """Return the name under which a caller's webhooks are kept and counted.

    A bank's keys share the bank's name. Any other key shares its name with the keys
    that it replaced.
    """
    if caller.bank is not None:
        return f"bank:{caller.bank}"
    first_key = caller.key_id
    while True:
        query = select(_REPLACED).where(_IS_ROTATION, first_key == _SUCCESSOR)
        earlier_key = session.scalar(query)
        if earlier_key is None:
            return f"key:{first_key}"
        first_key = earlier_key


def working_key(session: Session, key_id: str) -> Key | None:
    """Return this key if it is in force, or else a successor that is, or else None."""
    generation = [key_id]
    while generation:
        working = select(Key).where(Key.id.in_(generation), in_force(now()))
        key = session.scalar(working.order_by(Key.created_at).limit(1))
        if key is not None:
            return key
        successors = select(_SUCCESSOR).where(_IS_ROTATION, _REPLACED.in_(generation))
        generation = list(session.scalars(successors))
    return None

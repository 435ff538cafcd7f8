"""Follows a key through its rotations, which the audit trail records."""

from sqlalchemy import select
from sqlalchemy.orm import Session

from app.records.callers import in_force
from app.storage.tables.events import Event
from app.storage.tables.keys import Key
from tailwatch.days.clock import now
from tailwatch.schemas.events import EventKind

_IS_ROTATION = Event.type == EventKind.KEY_ROTATED
_REPLACED = Event.data["key"].as_string()
_SUCCESSOR = Event.data["successor"].as_string()


def first_key(session: Session, key_id: str) -> str:
    """Return the id of the key with which this key's line of rotations began."""
    while True:
        query = select(_REPLACED).where(_IS_ROTATION, key_id == _SUCCESSOR)
        earlier_key = session.scalar(query)
        if earlier_key is None:
            return key_id
        key_id = earlier_key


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

"""Finds the caller behind a stored id."""

from sqlalchemy import select
from sqlalchemy.orm import Session

from app.access import Caller
from app.keys.service import caller_of, in_force
from app.storage.tables.keys import Key
from tailwatch.days.clock import now


def caller_in_force(session: Session, key_id: str) -> Caller | None:
    """Return the caller with this id as they are today, or None without access."""
    key = session.scalar(select(Key).where(Key.id == key_id, in_force(now())))
    if key is None:
        return None
    return caller_of(key)

"""Recording events so that a reader who follows their numbers misses none."""

from typing import Any

from pydantic_core import to_jsonable_python
from sqlalchemy import insert
from sqlalchemy.orm import Session

from app.access import Caller
from app.records.replies import spend_ticket
from app.storage.database import before_commit, lock
from app.storage.tables.events import Event
from tailwatch.days.clock import now
from tailwatch.schemas.events import EventKind

_APPEND = insert(Event).inline()


def record_event(
    session: Session,
    kind: EventKind,
    by: Caller | None = None,
    bank: str | None = None,
    portfolio: str | None = None,
    **data: Any,
) -> None:
    """Add an event to the transaction, to be written just before it commits.

    An event that has a caller, `by`, is also an entry of the audit trail.
    """
    if "events" not in session.info:
        session.info["events"] = []
        before_commit(session, lambda: _write(session))
    actor = None
    if by is not None:
        actor = by.actor()
    event = {
        "type": kind.value,
        "actor": actor,
        "bank": bank,
        "portfolio": portfolio,
        "data": to_jsonable_python(data),
    }
    session.info["events"].append(event)


def _write(session: Session) -> None:
    """Insert the transaction's events.

    Sequence numbers can commit out of order. Drawing them last, under a lock that is
    held until the commit, prevents that, and writers wait for each other only so long.
    """
    spend_ticket(session)  # whatever has an event is a change
    lock(session, "events")
    at = now()
    rows = [event | {"at": at} for event in session.info.pop("events")]
    session.connection().execute(_APPEND, rows)

"""Recording events so that a reader who follows their numbers misses none."""

from typing import Any

from pydantic_core import to_jsonable_python
from sqlalchemy import insert
from sqlalchemy.orm import Session

from app.access import Caller
from app.records.replies import spend_ticket
from app.storage.chain import hash_of, head_of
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
    """Add the transaction's events to the end of the chain.

    They are numbered and hashed last, under a lock that is held until the commit. So
    they appear in order, the chain never forks, and writers wait only so long.
    """
    spend_ticket(session)  # whatever has an event is a change
    lock(session, "events")
    head = head_of(session)
    at = now()
    previous = head.hash
    rows = []
    for number, event in enumerate(session.info.pop("events"), start=head.number + 1):
        row = event | {"number": number, "at": at}
        row["hash"] = hash_of(row, previous)
        rows.append(row)
        previous = row["hash"]
    session.connection().execute(_APPEND, rows)

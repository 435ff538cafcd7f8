"""Remembers who asked for each run."""

from sqlalchemy import delete
from sqlalchemy.orm import Session

from app.access import Caller
from app.storage.database import lock
from app.storage.tables.runs import Run, RunRequest


def note_request(session: Session, caller: Caller, run: Run) -> None:
    """Put a stored run at the top of the caller's list, where it stands only once."""
    lock(session, f"runs of key {caller.key_id}")
    session.execute(delete(RunRequest).filter_by(key=caller.key_id, run=run.number))
    session.add(RunRequest(key=caller.key_id, run=run.number))

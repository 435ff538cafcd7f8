"""Records in the audit trail who has downloaded an original file."""

from sqlalchemy import select
from sqlalchemy.orm import Session

from app.access import Caller
from app.records.events import record_event
from app.service import Service
from app.storage.tables.events import IS_DOWNLOAD, Event
from app.storage.tables.submissions import Submission
from tailwatch.days.clock import start_of_today
from tailwatch.schemas.events import EventKind


def record_download(service: Service, caller: Caller, submission: Submission) -> None:
    """Record a download, unless this key has downloaded this file already today.

    Events are never deleted, so repeating a request must not add more of them.
    """
    with service.db.write(holding=f"download {submission.id}") as session:
        if not _is_recorded_today(session, caller, submission):
            record_event(
                session,
                EventKind.ORIGINAL_DOWNLOADED,
                by=caller,
                bank=submission.bank,
                submission=submission.id,
            )


def _is_recorded_today(
    session: Session, caller: Caller, submission: Submission
) -> bool:
    """Return whether the trail has today's download of this file by this key."""
    earlier = select(Event.number).where(
        IS_DOWNLOAD,
        Event.bank == submission.bank,
        Event.at >= start_of_today(),
        Event.actor["key"].as_string() == caller.key_id,
        Event.data["submission"].as_string() == submission.id,
    )
    return session.scalar(earlier.limit(1)) is not None

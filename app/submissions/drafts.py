"""Keeps an uploaded file for a while, as a draft.

Its sender can then correct how the file is read, and submit it without a new upload.
"""

from datetime import timedelta

from sqlalchemy import delete, insert, select

from app.access import Action, Caller
from app.records.portfolios import find_bank
from app.service import Service
from app.storage.base import new_id
from app.storage.database import retire_after
from app.storage.tables.submissions import Draft
from tailwatch.days.clock import now
from tailwatch.problems import NotFound

LIFE = timedelta(hours=12)
MOST_DRAFTS = 10  # of one bank; a new one pushes out the oldest


def keep_draft(service: Service, caller: Caller, bank: str, content: bytes) -> str:
    """Store a file as a draft, and return the draft's id.

    This also deletes expired drafts, and the bank's oldest ones if it has too many.
    """
    with service.db.write() as session:
        find_bank(session, caller, bank)
        caller.require(Action.SUBMIT)
        surplus = (
            select(Draft.id)
            .filter_by(bank=bank)
            .order_by(Draft.created_at.desc())
            .offset(MOST_DRAFTS - 1)
        )
        is_expired = Draft.created_at < now() - LIFE
        session.connection().execute(
            delete(Draft).where(Draft.id.in_(surplus) | is_expired)
        )
        draft = new_id()
        row = {"id": draft, "bank": bank, "created_at": now(), "content": content}
        session.connection().execute(insert(Draft), row)
        retire_after(session, content)
    return draft


def load_draft(service: Service, caller: Caller, bank: str, draft: str) -> bytes:
    """Return a draft's file, or raise `NotFound` if it is gone or has expired."""
    with service.db.read() as session:
        find_bank(session, caller, bank)
        caller.require(Action.SUBMIT)
        live = (
            select(Draft.content)
            .filter_by(bank=bank, id=draft)
            .where(Draft.created_at >= now() - LIFE)
        )
        content = session.scalar(live)
        if content is None:
            raise NotFound(
                "This upload has been submitted already, or has expired. "
                "Look at the receipts, or upload it again."
            )
        retire_after(session, content)
        return content


def drop_draft(service: Service, draft: str) -> None:
    """Delete a draft, once it has been submitted."""
    with service.db.write() as session:
        session.connection().execute(delete(Draft).filter_by(id=draft))

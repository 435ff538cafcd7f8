"""Deletes the uploaded files that nobody went on to submit."""

from datetime import timedelta

from sqlalchemy import delete, select

from app.service import Service
from app.storage.tables.submissions import Draft
from tailwatch.days.clock import now

LIFE = timedelta(hours=12)
# Whoever deletes several drafts holds this, so that no two wait for each other's rows.
DRAFTS_LOCK = "drafts"


def forget_old_drafts(service: Service) -> None:
    """Delete the drafts that have expired."""
    is_old = Draft.created_at < now() - LIFE
    with service.db.read() as session:
        if session.scalar(select(Draft.id).where(is_old).limit(1)) is None:
            return
    with service.db.write(holding=DRAFTS_LOCK) as session:
        session.connection().execute(delete(Draft).where(is_old))

"""The feed of events, which is also the audit trail."""

from datetime import datetime

from sqlalchemy import Index, text
from sqlalchemy.orm import Mapped, mapped_column

from app.storage.base import Base, Serial
from tailwatch.schemas.documents import Document

# The conditions of two partial indexes. A query must hold one word for word to use it.
IS_FILE_SENT = text("type IN ('submission.accepted', 'submission.rejected')")
IS_DOWNLOAD = text("type = 'original.downloaded'")


class Event(Base):
    """A record that something changed.

    Triggers refuse updates and deletions. Numbers follow the order of commits, and
    the hashes make the events a chain.
    """

    __tablename__ = "events"
    __table_args__ = (
        Index(None, "bank", "number"),
        Index(None, "type", "number"),
        Index(
            "ix_events_audit",
            "number",
            postgresql_where=text("actor IS NOT NULL"),
            sqlite_where=text("actor IS NOT NULL"),
        ),
        Index(
            "ix_events_files",
            "bank",
            "type",
            "number",
            postgresql_where=IS_FILE_SENT,
            sqlite_where=IS_FILE_SENT,
        ),
        Index(
            "ix_events_downloads",
            "bank",
            "type",
            "at",
            postgresql_where=IS_DOWNLOAD,
            sqlite_where=IS_DOWNLOAD,
        ),
    )

    number: Mapped[int] = mapped_column(Serial, primary_key=True, autoincrement=False)
    at: Mapped[datetime]
    type: Mapped[str]
    bank: Mapped[str | None]
    portfolio: Mapped[str | None]
    actor: Mapped[Document | None]  # None for what the service did by itself
    data: Mapped[Document]
    hash: Mapped[str | None]  # see `app.storage.chain`

"""The feed of events, which is also the audit trail."""

from datetime import datetime

from sqlalchemy import Index, text
from sqlalchemy.orm import Mapped, mapped_column

from app.storage.base import Base, Serial
from tailwatch.schemas.documents import Document


class Event(Base):
    """A record that something changed.

    Triggers refuse updates and deletions. Numbers follow the order of commits.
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
    )

    number: Mapped[int] = mapped_column(Serial, primary_key=True)
    at: Mapped[datetime]
    type: Mapped[str]
    bank: Mapped[str | None]
    portfolio: Mapped[str | None]
    actor: Mapped[Document | None]  # None for what the service did by itself
    data: Mapped[Document]

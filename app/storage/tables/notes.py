"""What people have said about exceptions, and what they have marked as seen."""

import datetime as dt

from sqlalchemy import ForeignKey, Index
from sqlalchemy.orm import Mapped, mapped_column

from app.storage.base import Base, Serial
from tailwatch.days.clock import now
from tailwatch.schemas.documents import Document


class NoteRow(Base):
    """Something said about a day's exception. Rows are only ever added."""

    __tablename__ = "exception_notes"
    __table_args__ = (Index(None, "portfolio", "date"),)

    number: Mapped[int] = mapped_column(Serial, primary_key=True)
    portfolio: Mapped[int] = mapped_column(Serial, ForeignKey("portfolios.number"))
    date: Mapped[dt.date]
    kind: Mapped[str]  # a NoteKind
    text: Mapped[str]
    actor: Mapped[Document]
    about: Mapped[Document] = mapped_column(nullable=True)  # the rest of the Note
    at: Mapped[dt.datetime] = mapped_column(default=now)


class Seen(Base):
    """A supervisor's decision to take something off the worklist, never undone."""

    __abstract__ = True

    actor: Mapped[Document | None]  # before schema 0007, only the audit trail has it
    reason: Mapped[str | None]
    at: Mapped[dt.datetime] = mapped_column(default=now)


class SeenException(Seen):
    """A mark that an exception was seen. It holds while the day has these figures."""

    __tablename__ = "seen_exceptions"

    number: Mapped[int] = mapped_column(Serial, primary_key=True)
    portfolio: Mapped[int] = mapped_column(
        Serial, ForeignKey("portfolios.number"), index=True
    )
    date: Mapped[dt.date]
    figures: Mapped[Document]


class SeenChange(Seen):
    """A mark that a verdict's change was seen, with the changes that led up to it."""

    __tablename__ = "seen_changes"

    change: Mapped[int] = mapped_column(
        Serial, ForeignKey("verdict_changes.number"), primary_key=True
    )


class SeenCorrection(Seen):
    """The acknowledgement of a correction."""

    __tablename__ = "seen_corrections"

    correction: Mapped[int] = mapped_column(
        Serial, ForeignKey("corrections.number"), primary_key=True
    )

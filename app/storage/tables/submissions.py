"""Receipts, the files as they came, and the layouts that they are read by."""

from datetime import datetime

from sqlalchemy import JSON, ForeignKey, Index, UniqueConstraint
from sqlalchemy.orm import Mapped, mapped_column

from app.storage.base import Base, Serial
from app.storage.packing import Packed
from tailwatch.schemas.documents import Document


class Submission(Base):
    """A file, or a withdrawal, whose request then stands as its file."""

    __tablename__ = "submissions"
    __table_args__ = (
        UniqueConstraint("bank", "idempotency_key"),
        Index(None, "bank", "number"),
    )

    number: Mapped[int] = mapped_column(Serial, primary_key=True)
    id: Mapped[str] = mapped_column(unique=True)
    bank: Mapped[str] = mapped_column(ForeignKey("banks.id"))
    key: Mapped[str] = mapped_column(ForeignKey("keys.id"))
    # The sender as they were then, since a person's name and role can change. A row
    # from before schema 0016 has none, and its key says who it was.
    actor: Mapped[Document | None] = mapped_column(JSON(none_as_null=True))
    received_at: Mapped[datetime]
    sha256: Mapped[str]
    reason: Mapped[str | None]
    idempotency_key: Mapped[str | None]
    # A hash of the file and the options, which a repeat must match.
    request: Mapped[str]
    receipt: Mapped[Document] = mapped_column(Packed)
    withdrawn_by: Mapped[str | None]


class Original(Base):
    """The file as it came, apart from its receipt so that lists never load it."""

    __tablename__ = "originals"

    submission: Mapped[str] = mapped_column(
        ForeignKey("submissions.id"), primary_key=True
    )
    content: Mapped[bytes]


class SavedLayout(Base):
    """A bank's named options for reading its files.

    The audit trail keeps the earlier versions.
    """

    __tablename__ = "layouts"

    bank: Mapped[str] = mapped_column(ForeignKey("banks.id"), primary_key=True)
    name: Mapped[str] = mapped_column(primary_key=True)
    options: Mapped[Document]
    saved_at: Mapped[datetime]


class Draft(Base):
    """A file that somebody has uploaded in a browser, and not yet submitted."""

    __tablename__ = "drafts"

    id: Mapped[str] = mapped_column(primary_key=True)
    bank: Mapped[str] = mapped_column(ForeignKey("banks.id"))
    created_at: Mapped[datetime]
    content: Mapped[bytes]
    sender: Mapped[str | None]  # the id of the only key that may read it
    choices: Mapped[Document | None]

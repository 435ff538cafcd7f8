"""The decisions that wait for a second supervisor, or that one should hear of."""

from datetime import datetime

from sqlalchemy import JSON, ForeignKey
from sqlalchemy.orm import Mapped, mapped_column

from app.storage.base import Base, Serial
from tailwatch.schemas.documents import Document


class Proposal(Base):
    """A decision that was asked for under four eyes, with its preview at that time."""

    __tablename__ = "proposals"

    number: Mapped[int] = mapped_column(Serial, primary_key=True)
    id: Mapped[str] = mapped_column(unique=True)
    status: Mapped[str] = mapped_column(index=True)
    decision: Mapped[Document]
    # The banks that it reaches, or None for every bank.
    banks: Mapped[list[str] | None] = mapped_column(JSON(none_as_null=True))
    preview: Mapped[Document] = mapped_column(deferred=True)
    changes: Mapped[list[str]] = mapped_column(JSON)
    affected: Mapped[int]  # the number of portfolios in the preview
    proposed_by: Mapped[Document]
    proposed_at: Mapped[datetime]
    ended_by: Mapped[Document | None]
    ended_at: Mapped[datetime | None]
    ended_because: Mapped[str | None]

    @property
    def only_bank(self) -> str | None:
        """Return the bank that it reaches, or None if it does not reach exactly one."""
        if self.banks and len(self.banks) == 1:
            return self.banks[0]
        return None


class Lowering(Base):
    """One supervisor alone made a decision that lowered a portfolio's multiplier."""

    __tablename__ = "lowerings"

    number: Mapped[int] = mapped_column(Serial, primary_key=True)
    portfolio: Mapped[int] = mapped_column(Serial, ForeignKey("portfolios.number"))
    period: Mapped[str]
    before: Mapped[float]
    after: Mapped[float | None]  # None if it lost its multiplier
    reason: Mapped[str | None]
    actor: Mapped[Document]
    at: Mapped[datetime]
    seen_at: Mapped[datetime | None] = mapped_column(index=True)

"""Webhooks, and the latest attempts to deliver to each."""

from datetime import datetime

from sqlalchemy import JSON, BigInteger, ForeignKey
from sqlalchemy.orm import Mapped, mapped_column

from app.storage.base import Base


class Webhook(Base):
    """An address that events are pushed to, and how far along the feed it has come."""

    __tablename__ = "webhooks"

    id: Mapped[str] = mapped_column(primary_key=True)
    owner: Mapped[str] = mapped_column(index=True)  # as `owner_name` gives it
    key: Mapped[str] = mapped_column(ForeignKey("keys.id"))  # the one that made it
    bank: Mapped[str | None] = mapped_column(ForeignKey("banks.id"))
    url: Mapped[str]
    events: Mapped[list[str] | None] = mapped_column(JSON(none_as_null=True))
    secret: Mapped[str]  # signing needs the secret itself, so a hash would not do
    created_at: Mapped[datetime]
    # No event up to this number is still owed.
    position: Mapped[int] = mapped_column(BigInteger)
    # Nobody may begin an attempt before this time. It is both the lease of an attempt
    # that is under way, and the pause after one that failed.
    due_at: Mapped[datetime]
    # The number of attempts begun. Only the latest may record its outcome.
    attempts: Mapped[int] = mapped_column(BigInteger, default=0)
    failures: Mapped[int] = mapped_column(default=0)  # since the last success


class Delivery(Base):
    """One attempt to deliver an event. Only each webhook's latest are kept."""

    __tablename__ = "webhook_deliveries"

    webhook: Mapped[str] = mapped_column(
        ForeignKey("webhooks.id", ondelete="CASCADE"), primary_key=True
    )
    number: Mapped[int] = mapped_column(BigInteger, primary_key=True)
    at: Mapped[datetime]
    event: Mapped[int] = mapped_column(BigInteger)
    type: Mapped[str]
    status: Mapped[int | None]
    error: Mapped[str | None]

    @property
    def delivered(self) -> bool:
        return self.error is None

"""The replies to requests that carried an idempotency key."""

from datetime import datetime

from sqlalchemy import LargeBinary
from sqlalchemy.orm import Mapped, mapped_column

from app.storage.base import Base
from tailwatch.days.clock import now


class Reply(Base):
    """The proof that a request made its change, and the reply that it was given.

    The row commits with the change itself, so that no change is made twice.
    """

    __tablename__ = "replies"

    name: Mapped[str] = mapped_column(primary_key=True)  # a hash of caller and key
    request: Mapped[str]  # a hash of its address and body
    at: Mapped[datetime] = mapped_column(default=now, index=True)
    # Encrypted, since it may hold a new key. None until the request has been answered.
    content: Mapped[bytes | None] = mapped_column(LargeBinary)

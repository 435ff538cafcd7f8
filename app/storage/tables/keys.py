"""Keys, and the browser sessions that they open."""

from datetime import datetime

from sqlalchemy import JSON, ForeignKey, false
from sqlalchemy.orm import Mapped, mapped_column

from app.storage.base import Base, new_id
from tailwatch.days.clock import now


class Key(Base):
    """A caller and its role: an API key, or a person.

    Only the hash of a key's secret is stored. A person has no secret, and has a row in
    `users` too. Their `label` is their name, and their `holder` is their address.
    """

    __tablename__ = "keys"

    id: Mapped[str] = mapped_column(primary_key=True, default=new_id)
    sha256: Mapped[str] = mapped_column(unique=True)
    role: Mapped[str]
    bank: Mapped[str | None] = mapped_column(ForeignKey("banks.id"))
    label: Mapped[str | None]
    holder: Mapped[str | None]
    banks: Mapped[list[str] | None] = mapped_column(JSON(none_as_null=True))
    is_person: Mapped[bool] = mapped_column(default=False, server_default=false())
    from_settings: Mapped[bool] = mapped_column(default=False)
    created_at: Mapped[datetime] = mapped_column(default=now)
    expires_at: Mapped[datetime | None]
    # `expires_at` as it was issued, before a rotation cut it short.
    issued_until: Mapped[datetime | None]
    revoked_at: Mapped[datetime | None]


class BrowserSession(Base):
    """A sign-in to the dashboard. Its cookie holds a token, never the key."""

    __tablename__ = "browser_sessions"

    sha256: Mapped[str] = mapped_column(primary_key=True)
    key: Mapped[str] = mapped_column(ForeignKey("keys.id"))
    expires_at: Mapped[datetime] = mapped_column(index=True)

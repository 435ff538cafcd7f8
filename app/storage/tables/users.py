"""The people who may sign in through the identity provider."""

from datetime import datetime

from sqlalchemy import ForeignKey
from sqlalchemy.orm import Mapped, mapped_column, relationship

from app.storage.base import Base
from app.storage.tables.keys import Key


class User(Base):
    """A person. People are disabled and never deleted, since the record names them.

    Their name, role and banks stand in their own row of `keys`, which has no secret.
    So whatever refers to a caller refers to a person and to a key in the same way.
    """

    __tablename__ = "users"

    id: Mapped[str] = mapped_column(ForeignKey("keys.id"), primary_key=True)
    email: Mapped[str] = mapped_column(unique=True)  # in lower case
    disabled: Mapped[bool] = mapped_column(default=False)
    # The provider's account, to which the first sign-in binds the person.
    issuer: Mapped[str | None]
    subject: Mapped[str | None]
    signed_in_at: Mapped[datetime | None]

    key: Mapped[Key] = relationship(lazy="joined", innerjoin=True)

"""The supervised banks."""

from datetime import datetime

from sqlalchemy.orm import Mapped, mapped_column

from app.storage.base import Base
from tailwatch.days.clock import now
from tailwatch.schemas.documents import Document


class Bank(Base):
    """A supervised bank, which owns portfolios and keys."""

    __tablename__ = "banks"

    id: Mapped[str] = mapped_column(primary_key=True)
    name: Mapped[str]
    # The settings that its new portfolios start with.
    defaults: Mapped[Document] = mapped_column(nullable=True, default=dict)
    created_at: Mapped[datetime] = mapped_column(default=now)

"""The supervised banks."""

from datetime import datetime

from sqlalchemy.orm import Mapped, mapped_column

from app.storage.base import Base
from tailwatch.days.clock import now
from tailwatch.schemas.documents import Document


class Bank(Base):
    __tablename__ = "banks"

    id: Mapped[str] = mapped_column(primary_key=True)
    name: Mapped[str]
    defaults: Mapped[Document] = mapped_column(
        nullable=True, default=dict
    )  # for its new portfolios
    created_at: Mapped[datetime] = mapped_column(default=now)

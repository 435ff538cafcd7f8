"""The supervised banks."""

from datetime import datetime

from sqlalchemy.orm import Mapped, mapped_column

from app.storage.base import Base
from tailwatch.days.clock import now


class Bank(Base):
    __tablename__ = "banks"

    id: Mapped[str] = mapped_column(primary_key=True)
    name: Mapped[str]
    created_at: Mapped[datetime] = mapped_column(default=now)

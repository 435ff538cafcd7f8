"""What the dashboard keeps of a form between its sending and the next page."""

from datetime import datetime

from sqlalchemy import LargeBinary
from sqlalchemy.orm import Mapped, mapped_column

from app.storage.base import Base
from tailwatch.days.clock import now
from tailwatch.schemas.documents import Document


class AttemptRow(Base):
    """One sending of a form. It is no part of the record, and is deleted in a day."""

    __tablename__ = "form_attempts"

    id: Mapped[str] = mapped_column(primary_key=True)
    owner: Mapped[str] = mapped_column(index=True)  # nobody else may read it
    at: Mapped[datetime] = mapped_column(default=now, index=True)
    content: Mapped[Document]
    secret: Mapped[bytes | None] = mapped_column(LargeBinary)  # encrypted

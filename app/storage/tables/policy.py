"""The versions of the supervisor's policy."""

from datetime import datetime

from sqlalchemy.orm import Mapped, mapped_column

from app.storage.base import Base
from tailwatch.days.clock import now
from tailwatch.schemas.documents import Document


class PolicyVersion(Base):
    """One version of the policy.

    Rows are only ever added. The first migration adds version 1.
    """

    __tablename__ = "policies"

    version: Mapped[int] = mapped_column(primary_key=True, autoincrement=False)
    terms: Mapped[Document]
    reason: Mapped[str]
    created_at: Mapped[datetime] = mapped_column(default=now)

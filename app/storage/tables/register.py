"""Explanations of exceptions, and rulings on them."""

import datetime as dt

from sqlalchemy import ForeignKey, Index
from sqlalchemy.orm import Mapped, mapped_column

from app.storage.base import Base, Serial
from tailwatch.days.clock import now
from tailwatch.schemas.documents import Document


class Note(Base):
    """Something said about a day's exception. Rows are only ever added; the latest ruling stands."""

    __tablename__ = "exception_notes"
    __table_args__ = (Index(None, "portfolio", "date"),)

    number: Mapped[int] = mapped_column(Serial, primary_key=True)
    portfolio: Mapped[int] = mapped_column(Serial, ForeignKey("portfolios.number"))
    date: Mapped[dt.date]
    kind: Mapped[str]  # "explained", "disregarded", "reinstated" or "acknowledged"
    text: Mapped[str]
    actor: Mapped[Document]
    # The portfolio's "revision" and the day's "figures" at the time, and whether the note is "automatic".
    about: Mapped[Document | None]
    at: Mapped[dt.datetime] = mapped_column(default=now)

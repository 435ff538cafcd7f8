"""Explanations of exceptions, rulings on them, and the register across portfolios."""

import datetime as dt

from sqlalchemy import ForeignKey, Index
from sqlalchemy.orm import Mapped, mapped_column

from app.storage.base import Base, Serial
from tailwatch.days.clock import now
from tailwatch.schemas.documents import Document


class NoteRow(Base):
    """Something said about a day's exception. Rows are only ever added; the latest ruling stands."""

    __tablename__ = "exception_notes"
    __table_args__ = (Index(None, "portfolio", "date"),)

    number: Mapped[int] = mapped_column(Serial, primary_key=True)
    portfolio: Mapped[int] = mapped_column(Serial, ForeignKey("portfolios.number"))
    date: Mapped[dt.date]
    kind: Mapped[
        str
    ]  # "explained", "accepted", "returned", "disregarded", "reinstated" or "acknowledged"
    text: Mapped[str]
    actor: Mapped[Document]
    # The portfolio's "revision" and the day's "figures" at the time, whether the note is "automatic", and any
    # "cause", "plan" or "due".
    about: Mapped[Document | None]
    at: Mapped[dt.datetime] = mapped_column(default=now)


class CaseRow(Base):
    """An entry of a portfolio's register at 99%, kept up to date by whatever changes the register."""

    __tablename__ = "cases"
    __table_args__ = (Index(None, "date", "portfolio"),)

    portfolio: Mapped[int] = mapped_column(
        Serial, ForeignKey("portfolios.number"), primary_key=True
    )
    date: Mapped[dt.date] = mapped_column(primary_key=True)
    entry: Mapped[Document]
    # Copied from `entry`, for queries.
    status: Mapped[str]
    cause: Mapped[str | None]
    deadline: Mapped[dt.date | None]
    is_loss: Mapped[bool]
    multiple: Mapped[float | None]
    removed: Mapped[bool]
    waits_for: Mapped[str | None] = mapped_column(
        index=True
    )  # its status, if that is work for someone

    is_history: Mapped[
        bool
    ]  # it was old when it came, with a portfolio's first days, so it is no news
    changed_at: Mapped[dt.datetime]  # when its figures came, or last changed
    dismissed: Mapped[bool]
    announce_after: Mapped[dt.date | None] = mapped_column(
        index=True
    )  # `deadline`, until that is announced

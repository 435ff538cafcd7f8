"""The versions of each portfolio's days."""

import datetime as dt

from sqlalchemy import ForeignKey, false
from sqlalchemy.orm import Mapped, mapped_column

from app.storage.base import Base, Serial
from tailwatch.schemas.documents import Document


class Revision(Base):
    """The change that one submission or withdrawal made to one portfolio.

    A portfolio's revision numbers rise by one.
    """

    __tablename__ = "revisions"

    portfolio: Mapped[int] = mapped_column(
        Serial, ForeignKey("portfolios.number"), primary_key=True
    )
    revision: Mapped[int] = mapped_column(primary_key=True)
    submission: Mapped[str] = mapped_column(ForeignKey("submissions.id"))
    at: Mapped[dt.datetime]
    added: Mapped[int]
    extended: Mapped[int]
    restated: Mapped[int]
    withdrawn: Mapped[int] = mapped_column(server_default="0", default=0)
    # What the portfolio learnt from the file's header, as field → [before, after], so
    # that it can be undone.
    memory: Mapped[Document | None]
    # The bank changed past days, or sent new ones out of turn, so the guard checked it.
    is_correction: Mapped[bool] = mapped_column(server_default=false(), default=False)


class Day(Base):
    """A whole day as it stood from `revision` on. Rows are only ever added."""

    __tablename__ = "days"
    __table_args__ = ({"sqlite_with_rowid": False},)

    # The Revision that is written with it has the foreign key. One here would double
    # the time of a COPY.
    portfolio: Mapped[int] = mapped_column(Serial, primary_key=True)
    date: Mapped[dt.date] = mapped_column(primary_key=True)
    revision: Mapped[int] = mapped_column(primary_key=True)
    values: Mapped[Document] = mapped_column("fields")


class Amendment(Base):
    """A day that a revision restated, withdrew, or filled in after it was counted.

    Rows are only ever added.
    """

    __tablename__ = "amendments"
    __table_args__ = ({"sqlite_with_rowid": False},)

    portfolio: Mapped[int] = mapped_column(Serial, primary_key=True)
    date: Mapped[dt.date] = mapped_column(primary_key=True)
    revision: Mapped[int] = mapped_column(primary_key=True)
    # Under "removed", the losses above VaR that it took out, each as [P&L, level].
    losses: Mapped[Document]

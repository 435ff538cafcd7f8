"""Tables that hold nothing of their own. `app.derived` alone writes them."""

import datetime as dt

from sqlalchemy import JSON, ForeignKey, Index
from sqlalchemy.orm import Mapped, mapped_column

from app.storage.base import Base, Serial
from tailwatch.schemas.documents import Document


class DerivedRow(Base):
    """The base of the derived tables, whose keys all start with the portfolio."""

    __abstract__ = True

    portfolio: Mapped[int] = mapped_column(
        Serial, ForeignKey("portfolios.number"), primary_key=True, sort_order=-1
    )


class Summary(DerivedRow):
    """What lists need to know of a portfolio without loading its days."""

    __tablename__ = "summaries"

    first_date: Mapped[dt.date | None]
    last_date: Mapped[dt.date | None]
    sent_until: Mapped[dt.date | None]
    is_late: Mapped[bool]  # on the day of this row, so that it is announced once
    calendar: Mapped[str]  # the one on which its deadlines run
    in_force: Mapped[Document | None]  # a quarter, and its multiplier
    reported_days: Mapped[bytes]  # a packed DaySet of those with a P&L and a 99% VaR
    missing_days: Mapped[list[str] | None] = mapped_column(JSON(none_as_null=True))


class CaseRow(DerivedRow):
    """An exception at 99%, or a removed one that awaits a supervisor."""

    __tablename__ = "cases"
    __table_args__ = (Index(None, "date", "portfolio"),)

    date: Mapped[dt.date] = mapped_column(primary_key=True)
    entry: Mapped[Document]
    seen: Mapped[bool]  # a supervisor has marked these very figures as seen
    is_pending: Mapped[bool] = mapped_column(index=True)  # someone has to act on it
    # Copied from `entry`, for queries.
    status: Mapped[str]
    cause: Mapped[str | None]
    explanation_owed: Mapped[bool]
    deadline: Mapped[dt.date | None]
    is_loss: Mapped[bool]
    multiple: Mapped[float | None]
    removed: Mapped[bool]


class WorkItemRow(DerivedRow):
    """A verdict that got worse, or that a correction made better."""

    __tablename__ = "work_items"

    kind: Mapped[str] = mapped_column(primary_key=True)
    # The newest of the verdict changes, or of the corrections, that it stands for.
    fact: Mapped[int] = mapped_column(Serial, primary_key=True)
    period: Mapped[str]
    at: Mapped[dt.datetime]
    # For a verdict that got worse.
    was: Mapped[str | None]
    now: Mapped[str | None]
    # For a correction.
    submission: Mapped[str | None]
    before: Mapped[Document | None]
    after: Mapped[Document | None]

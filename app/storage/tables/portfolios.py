"""Portfolios, with their settings."""

from datetime import date, datetime

from sqlalchemy import JSON, ForeignKey, UniqueConstraint, false, true
from sqlalchemy.orm import Mapped, mapped_column

from app.storage.base import Base, Serial
from tailwatch.days.clock import now, today
from tailwatch.schemas.documents import Document


class Portfolio(Base):
    """A bank's portfolio, with its settings.

    Whoever changes a portfolio's days, runs or verdicts locks this row first.
    """

    __tablename__ = "portfolios"
    __table_args__ = (UniqueConstraint("bank", "id"),)

    number: Mapped[int] = mapped_column(Serial, primary_key=True)
    bank: Mapped[str] = mapped_column(ForeignKey("banks.id"))
    id: Mapped[str]
    level: Mapped[str]
    currency: Mapped[str]
    rulebook: Mapped[str]
    calendar: Mapped[str | None]
    pit_orientation: Mapped[str]
    pit_scale: Mapped[str]
    risk_sign: Mapped[str]
    pnl_sign: Mapped[str] = mapped_column(server_default="profit")
    units: Mapped[str | None]
    ignored_columns: Mapped[list[str]] = mapped_column(
        JSON, nullable=True, default=list
    )
    pit_declared: Mapped[bool] = mapped_column(server_default=false(), default=False)
    name: Mapped[str | None]
    business_line: Mapped[str | None]
    opened: Mapped[date | None]
    closed: Mapped[date | None]
    series: Mapped[Document] = mapped_column(nullable=True, default=dict)
    due_within: Mapped[int | None]
    explain_from: Mapped[date | None]
    explain_within: Mapped[int | None]
    rulebooks: Mapped[list[Document]] = mapped_column(nullable=True, default=list)
    discretions: Mapped[list[Document]] = mapped_column(nullable=True, default=list)
    kept_in_model: Mapped[list[Document]] = mapped_column(nullable=True, default=list)
    starts_eligible: Mapped[bool] = mapped_column(server_default=true(), default=True)
    # The id of the portfolio of the same bank whose P&L this one also models.
    challenger_of: Mapped[str | None]
    created_at: Mapped[datetime] = mapped_column(default=now)

    # How many submissions and withdrawals have changed its days.
    revision: Mapped[int] = mapped_column(default=0)
    # The doubts that its files' headers have left, with their first and last day.
    unsettled: Mapped[Document] = mapped_column(nullable=True, default=dict)

    # How far its verdicts and derived rows have followed the clock and the notices.
    followed_on: Mapped[date] = mapped_column(nullable=True, default=today)
    followed_notice: Mapped[int] = mapped_column(Serial, server_default="0", default=0)

"""Which verdict stands for each period."""

from datetime import date, datetime

from sqlalchemy import BigInteger, ForeignKey, Index, false
from sqlalchemy.orm import Mapped, mapped_column

from app.storage.base import Base, Serial
from tailwatch.schemas.documents import Document


class CurrentVerdict(Base):
    """Which run's verdict stands for a portfolio and period. The verdicts themselves stay with their runs.

    It is stale whenever `shown` is not `wanted`. New data moves `wanted` in the transaction that stores
    it, so an old verdict can never pass for the current one.
    """

    __tablename__ = "standings"
    __table_args__ = (
        Index(None, "period", "portfolio"),
        Index(None, "portfolio", "ends"),
    )

    portfolio: Mapped[int] = mapped_column(
        Serial, ForeignKey("portfolios.number"), primary_key=True
    )
    period: Mapped[str] = mapped_column(primary_key=True)
    ends: Mapped[date]
    basis: Mapped[str]  # of the wanted run
    wanted: Mapped[int] = mapped_column(Serial, ForeignKey("runs.number"))
    shown: Mapped[int | None] = mapped_column(Serial, ForeignKey("runs.number"))
    light: Mapped[str | None]  # of the shown run
    doubted: Mapped[bool] = mapped_column(
        server_default=false(), default=False
    )  # its verdict has `doubts`
    multiplier: Mapped[float | None]  # of a quarter that is over
    eligibility: Mapped[str | None]
    alarm: Mapped[bool | None]  # of its watch
    # More of the shown verdict, for lists to sort by.
    severity: Mapped[int | None] = mapped_column(BigInteger)
    regulatory: Mapped[str | None]
    statistical: Mapped[str | None]
    days: Mapped[int | None]  # that the rules count
    exceptions: Mapped[int | None]
    indicated_multiplier: Mapped[float | None]
    p_value: Mapped[float | None]


class Alert(Base):
    """Something on a standing got worse. The row goes when that recovers, or a supervisor dismisses it."""

    __tablename__ = "alerts"

    portfolio: Mapped[int] = mapped_column(
        Serial, ForeignKey("portfolios.number"), primary_key=True
    )
    period: Mapped[str] = mapped_column(primary_key=True)
    kind: Mapped[str] = mapped_column(primary_key=True)
    was: Mapped[str | None]  # None on a first verdict
    now: Mapped[str]
    at: Mapped[datetime]


class ClosedPeriod(Base):
    """The terms that a closed period keeps. The row outlives the period's days, should they be withdrawn."""

    __tablename__ = "closed_periods"

    portfolio: Mapped[int] = mapped_column(
        Serial, ForeignKey("portfolios.number"), primary_key=True
    )
    period: Mapped[str] = mapped_column(primary_key=True)
    ends: Mapped[date]
    terms: Mapped[Document]

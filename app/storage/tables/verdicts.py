"""Which verdict stands for each period, and how verdicts have changed."""

from datetime import date, datetime

from sqlalchemy import BigInteger, ForeignKey, Index, false
from sqlalchemy.orm import Mapped, mapped_column

from app.storage.base import Base, Serial
from tailwatch.days.clock import now
from tailwatch.schemas.documents import Document


class CurrentVerdict(Base):
    """The run that a period waits for, and the run whose verdict it shows.

    New data moves `wanted` in the transaction that stores it, so an old verdict can
    never pass for the current one.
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
    basis: Mapped[str]  # a hash of all that the wanted run rests on
    wanted: Mapped[int] = mapped_column(Serial, ForeignKey("runs.number"))
    shown: Mapped[int | None] = mapped_column(Serial, ForeignKey("runs.number"))
    # The shown verdict is `latest` or a closed period's, so its changes are recorded.
    watched: Mapped[bool] = mapped_column(server_default=false(), default=False)

    # The rest is derived, for lists to filter and sort by. See `verdict_columns`.
    corrected: Mapped[bool] = mapped_column(server_default=false(), default=False)
    doubted: Mapped[bool] = mapped_column(server_default=false(), default=False)
    light: Mapped[str | None]
    eligibility: Mapped[str | None]
    alarm: Mapped[bool | None]
    severity: Mapped[int | None] = mapped_column(BigInteger)
    regulatory: Mapped[str | None]
    statistical: Mapped[str | None]
    days: Mapped[int | None]  # that the rules count
    exceptions: Mapped[int | None]
    indicated_multiplier: Mapped[float | None]
    p_value: Mapped[float | None]
    size: Mapped[float | None]
    flaws: Mapped[str | None]  # such as ",too_low,slow,"
    capital: Mapped[float | None]
    challenger: Mapped[bool | None]  # it was judged as one


class ClosedPeriod(Base):
    """The terms that a period keeps for as long as it is closed."""

    __tablename__ = "closed_periods"

    portfolio: Mapped[int] = mapped_column(
        Serial, ForeignKey("portfolios.number"), primary_key=True
    )
    period: Mapped[str] = mapped_column(primary_key=True)
    ends: Mapped[date]
    terms: Mapped[Document]


class VerdictChange(Base):
    """One measure of a shown verdict took another value. Rows are only ever added."""

    __tablename__ = "verdict_changes"

    number: Mapped[int] = mapped_column(Serial, primary_key=True)
    portfolio: Mapped[int] = mapped_column(
        Serial, ForeignKey("portfolios.number"), index=True
    )
    period: Mapped[str]
    measure: Mapped[str]
    was: Mapped[str | None]
    at: Mapped[datetime] = mapped_column(default=now)
    now: Mapped[str | None]


class Correction(Base):
    """A bank's change to past days made a verdict better. Rows are only ever added."""

    __tablename__ = "corrections"

    number: Mapped[int] = mapped_column(Serial, primary_key=True)
    portfolio: Mapped[int] = mapped_column(
        Serial, ForeignKey("portfolios.number"), index=True
    )
    period: Mapped[str]
    # None for a correction from schema 0006, which did not keep the submission. Such a
    # correction put no verdict in doubt then, and puts none now.
    submission: Mapped[str | None] = mapped_column(
        ForeignKey("submissions.id"), index=True
    )
    before: Mapped[Document]  # each a VerdictState
    after: Mapped[Document]
    at: Mapped[datetime] = mapped_column(default=now)

"""Portfolios, with their settings."""

from dataclasses import fields
from datetime import date, datetime

from sqlalchemy import JSON, ForeignKey, Index, UniqueConstraint, false, text, true
from sqlalchemy.orm import Mapped, mapped_column

from app.storage.base import Base, Serial
from tailwatch.days.clock import now
from tailwatch.days.portfolio import PortfolioState
from tailwatch.schemas.documents import Document

_IN_STATE = [
    each.name for each in fields(PortfolioState) if each.name != "calendar_changes"
]
_UNINDEXED = text("cases_basis IS NULL")


class Portfolio(Base):
    """Whoever changes a portfolio's days, runs or verdicts locks this row first."""

    __tablename__ = "portfolios"
    __table_args__ = (
        UniqueConstraint("bank", "id"),
        Index(
            "ix_portfolios_unindexed",
            "number",
            postgresql_where=_UNINDEXED,
            sqlite_where=_UNINDEXED,
        ),
    )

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
    rulebooks: Mapped[list[Document]] = mapped_column(nullable=True, default=list)
    discretions: Mapped[list[Document]] = mapped_column(nullable=True, default=list)
    starts_eligible: Mapped[bool] = mapped_column(server_default=true(), default=True)
    created_at: Mapped[datetime] = mapped_column(default=now)

    revision: Mapped[int] = mapped_column(
        default=0
    )  # how many submissions and withdrawals changed its days
    first_date: Mapped[date | None]
    last_date: Mapped[date | None]
    first_reported: Mapped[Document] = mapped_column(
        default=dict
    )  # field → ISO date of its first value
    unsettled: Mapped[Document] = mapped_column(nullable=True, default=dict)
    sent_until: Mapped[date | None]  # the last day whose outcome has been sent
    due_until: Mapped[date | None]
    due_checked: Mapped[date | None] = mapped_column(
        index=True
    )  # the day on which `due_until` was worked out
    # Its verdicts from this day on are stale, and wait for their runs to be planned.
    replan_from: Mapped[date | None] = mapped_column(index=True)
    in_force: Mapped[
        Document | None
    ]  # the quarter whose multiplier binds, and that multiplier

    # The last dates of its amendments and of its closed periods, which spare a daily submission two queries.
    amended_until: Mapped[date | None]
    closed_periods_until: Mapped[date | None]
    withdrawn_days: Mapped[int] = mapped_column(
        server_default="0", default=0
    )  # ever, restored or not

    cases_basis: Mapped[str | None] = mapped_column(
        default=""
    )  # of its `cases`; None until they are listed
    reporting: Mapped[
        bytes | None
    ]  # a DaySet of the days that have a P&L and a 99% VaR
    late_on: Mapped[date | None] = mapped_column(
        index=True
    )  # when it falls behind, until that is announced
    announced_late: Mapped[date | None]  # its `sent_until` at that time

    @property
    def state(self) -> PortfolioState:
        return PortfolioState(**{name: getattr(self, name) for name in _IN_STATE})

    def become(self, state: PortfolioState) -> None:
        for name in _IN_STATE:
            if (value := getattr(state, name)) != getattr(self, name):
                setattr(self, name, value)

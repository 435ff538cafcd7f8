"""Portfolios, with their settings."""

from collections.abc import Mapping
from dataclasses import fields
from datetime import date, datetime

from sqlalchemy import ForeignKey, UniqueConstraint
from sqlalchemy.orm import Mapped, mapped_column

from app.storage.base import Base, Serial
from tailwatch.days.clock import now
from tailwatch.days.fields import Values
from tailwatch.days.portfolio import PortfolioState
from tailwatch.schemas.documents import Document


class Portfolio(Base):
    """Whoever changes a portfolio's days, runs or verdicts locks this row first."""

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
    created_at: Mapped[datetime] = mapped_column(default=now)

    revision: Mapped[int] = mapped_column(default=0)  # how many submissions have changed its days
    first_date: Mapped[date | None]
    last_date: Mapped[date | None]
    first_reported: Mapped[Document] = mapped_column(default=dict)  # field → ISO date of its first value

    @property
    def state(self) -> PortfolioState:
        return PortfolioState(**{each.name: getattr(self, each.name) for each in fields(PortfolioState)})

    def advance(self, changed: Mapping[date, Values]) -> None:
        """Move on to the revision in which these days are new or changed."""
        state = self.state.after(changed)
        self.revision, self.first_reported = state.revision, state.first_reported
        self.first_date, self.last_date = state.first_date, state.last_date

"""What supervisors decide for many portfolios at once."""

from datetime import date, datetime

from sqlalchemy.orm import Mapped, mapped_column

from app.storage.base import Base, Serial
from tailwatch.schemas.documents import Document


class RangeRuling(Base):
    __tablename__ = "rulings"

    number: Mapped[int] = mapped_column(Serial, primary_key=True)
    id: Mapped[str] = mapped_column(unique=True)
    first: Mapped[date] = mapped_column("first_date")
    last: Mapped[date] = mapped_column("last_date")
    pnl: Mapped[str]
    reason: Mapped[str]
    scope: Mapped[
        Document | None
    ]  # bank → its portfolios, or null for all of them. None for every bank
    banks: Mapped[str]  # those of `scope`, each between spaces, for a query to search
    actor: Mapped[Document]
    at: Mapped[datetime]
    undone_at: Mapped[datetime | None]
    undone_because: Mapped[str | None]

    def covers(self, bank: str, portfolio: str) -> bool:
        return self.scope is None or (
            bank in self.scope and portfolio in (self.scope[bank] or [portfolio])
        )


class CalendarChanges(Base):
    """The audit trail keeps each change and its reason."""

    __tablename__ = "calendar_changes"

    calendar: Mapped[str] = mapped_column(primary_key=True)
    days: Mapped[Document]  # ISO date → whether it is closed


class Notice(Base):
    """A decision has reached many portfolios. Rows are only ever added."""

    __tablename__ = "notices"

    number: Mapped[int] = mapped_column(Serial, primary_key=True)
    bank: Mapped[str | None]  # None for every bank
    portfolio: Mapped[str | None]  # None for all of the bank's
    # It reaches the periods that end on or after this day, or else the open ones.
    since: Mapped[date | None]
    policy_version: Mapped[int | None]  # if it announces a policy

"""What supervisors decide for many portfolios at once."""

from datetime import date, datetime

from sqlalchemy.orm import Mapped, mapped_column

from app.storage.base import Base, Serial
from tailwatch.schemas.documents import Document


class RangeRuling(Base):
    """A ruling that disregards the exceptions in a range of dates."""

    __tablename__ = "rulings"

    number: Mapped[int] = mapped_column(Serial, primary_key=True)
    id: Mapped[str] = mapped_column(unique=True)
    first: Mapped[date] = mapped_column("first_date")
    last: Mapped[date] = mapped_column("last_date")
    pnl: Mapped[str]
    # A RulingScope. The default is that of the rulings from before schema 0009.
    scope: Mapped[str] = mapped_column(server_default="multiplier_and_desk_limits")
    reason: Mapped[str]
    # Maps each bank to its portfolios, or to null for all. None means every bank.
    covered: Mapped[Document | None]
    # The banks of `covered`, each between spaces, for a query to search.
    banks: Mapped[str]
    actor: Mapped[Document]
    at: Mapped[datetime]
    undone_at: Mapped[datetime | None]
    undone_because: Mapped[str | None]

    def covers(self, bank: str, portfolio: str) -> bool:
        """Return whether the ruling holds for this portfolio."""
        if self.covered is None:
            return True
        if bank not in self.covered:
            return False
        named = self.covered[bank]
        return not named or portfolio in named


class CalendarChanges(Base):
    """The days that supervisors have opened or closed on one calendar.

    The audit trail keeps each change and its reason.
    """

    __tablename__ = "calendar_changes"

    calendar: Mapped[str] = mapped_column(primary_key=True)
    days: Mapped[Document]  # ISO date → whether it is closed


class Notice(Base):
    """A notice that a decision has reached many portfolios, which must catch up.

    Rows are only ever added.
    """

    __tablename__ = "notices"

    number: Mapped[int] = mapped_column(Serial, primary_key=True)
    bank: Mapped[str | None]  # None for every bank
    portfolio: Mapped[str | None]  # None for all of the bank's
    # It reaches the periods that end on or after this day, or else the open ones.
    since: Mapped[date | None]
    policy_version: Mapped[int | None]  # if it announces a policy

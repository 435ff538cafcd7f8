"""What is known of a portfolio besides its days."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from datetime import date
from typing import Self

from backtests.series import present
from tailwatch.days.columns import Days
from tailwatch.days.fields import Values

UNREAD, UNDECLARED_PITS = "column ", "pit_orientation"  # how the keys of `unsettled` begin


@dataclass(frozen=True, kw_only=True)
class PortfolioState:
    """Its settings, and how far its days reach at one revision."""

    bank: str
    id: str
    level: str
    currency: str
    rulebook: str
    calendar: str | None
    pit_orientation: str
    pit_scale: str
    risk_sign: str
    pnl_sign: str = "profit"
    units: str | None = None  # as the headers of its files have stated them
    ignored_columns: list[str] = field(default_factory=list)
    pit_declared: bool = False  # somebody has said which way its PITs run

    revision: int = 0
    first_date: date | None = None
    last_date: date | None = None
    first_reported: dict[str, str] = field(default_factory=dict)  # field → ISO date of its first value
    # What was stored with a doubt that only the sender can settle → the ISO dates of its first and last day.
    unsettled: dict[str, list[str]] = field(default_factory=dict)

    def unread_columns(self, first: date, last: date) -> list[str]:
        ignored = {name.casefold() for name in self.ignored_columns}
        names = (
            doubt.removeprefix(UNREAD) for doubt in self._doubts(first, last) if doubt.startswith(UNREAD)
        )
        return sorted(name for name in names if name.casefold() not in ignored)

    def pit_unconfirmed(self, days: Days) -> bool:
        """Nobody has said which way these PITs run, and too few have a P&L that could show it."""
        if "pit" not in days.columns or UNDECLARED_PITS not in self._doubts(days.first, days.last):
            return False
        pits = present(days.columns["pit"])
        return bool((pits & present(days.column(days.main_pnl()))).sum() < min(20, pits.sum() / 2))

    def _doubts(self, first: date, last: date) -> list[str]:
        return [
            name
            for name, (since, until) in self.unsettled.items()
            if since <= str(last) and until >= str(first)
        ]

    def after(self, changed: Mapping[date, Values]) -> Self:
        """The next revision, in which these days are new or changed."""
        dates = sorted(changed)
        since = {name: day for day in reversed(dates) for name in changed[day]}
        starts = {name: min(str(day), self.first_reported.get(name, str(day))) for name, day in since.items()}
        return replace(
            self,
            revision=self.revision + 1,
            first_date=min(dates[0], self.first_date or date.max),
            last_date=max(dates[-1], self.last_date or date.min),
            first_reported=self.first_reported | starts,
        )

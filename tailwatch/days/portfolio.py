"""What is known of a portfolio besides its days."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from datetime import date
from typing import Self

from tailwatch.days.fields import Values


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

    revision: int = 0
    first_date: date | None = None
    last_date: date | None = None
    first_reported: dict[str, str] = field(default_factory=dict)  # field → ISO date of its first value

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

"""Lists the stored values that a file or a withdrawal changes, for its receipt."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import date

from tailwatch.days.fields import Values
from tailwatch.schemas.submissions import MOST_RESTATEMENTS_LISTED, Restatement


@dataclass
class RestatedValues:
    """The first values that are restated, and how many there are in all."""

    listed: list[Restatement] = field(default_factory=list)
    count: int = 0

    def add(
        self,
        portfolio: str,
        stored: Mapping[date, Values],
        changed: Mapping[date, Values | None],
    ) -> None:
        """Add each value that differs between a stored day and its changed version."""
        for day in sorted(changed.keys() & stored.keys()):
            for name, new in (changed[day] or {}).items():
                old = stored[day].get(name, new)
                if old == new:
                    continue
                self.count += 1
                if self.count <= MOST_RESTATEMENTS_LISTED:
                    restatement = Restatement(
                        portfolio=portfolio, date=day, field=name, old=old, new=new
                    )
                    self.listed.append(restatement)

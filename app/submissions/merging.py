"""Lays a filing over the stored days: what is new, what is added to, and what is restated."""

from dataclasses import dataclass
from datetime import date

from app.observations.fields import Values
from app.portfolios.models import Portfolio
from app.submissions.reading.records import Faults
from app.submissions.schemas import PortfolioChanges
from app.submissions.validation import Filing, check_order, orient
from app.verdicts.counting import COUNTED_FIELDS


@dataclass
class Merge:
    portfolio: Portfolio
    summary: PortfolioChanges
    changed: dict[date, Values]  # whole days, as they will be stored
    recounted: set[date]  # past days whose counted figures change

    def advance(self) -> None:
        """Bring the portfolio's own record of its days up to date."""
        portfolio, dates = self.portfolio, sorted(self.changed)
        portfolio.revision += 1
        portfolio.first_date = min(dates[0], portfolio.first_date or date.max)
        portfolio.last_date = max(dates[-1], portfolio.last_date or date.min)
        since = {name: day for day in reversed(dates) for name in self.changed[day]}
        portfolio.first_reported = portfolio.first_reported | {
            name: min(day.isoformat(), portfolio.first_reported.get(name, "9")) for name, day in since.items()
        }


def merge(
    portfolio: Portfolio, filing: Filing, stored: dict[date, Values], faults: Faults, restatements: Faults
) -> Merge:
    changed, recounted = {}, set()
    counts = dict.fromkeys(("added", "extended", "restated", "unchanged"), 0)
    for day, record in filing.items():
        sent, old = orient(record.values, portfolio), stored.get(day)
        new = sent if old is None else old | sent
        if new == old:
            counts["unchanged"] += 1
            continue
        check_order(record.row, new, record.values, faults)
        changed[day] = new
        if day <= (portfolio.last_date or date.min) and any(
            new.get(f) != (old or {}).get(f) for f in COUNTED_FIELDS
        ):
            recounted.add(day)
        restated = [name for name, value in (old or {}).items() if new[name] != value]
        counts["added" if old is None else "restated" if restated else "extended"] += 1
        for name in restated:
            message = f"This would restate {name} of {day}, which is stored as {stored[day][name]!r}."
            restatements.add(
                record.row, name, record.values[name], message, "Send it again with ?reason= to restate."
            )
    return Merge(portfolio, PortfolioChanges(portfolio=portfolio.id, **counts), changed, recounted)

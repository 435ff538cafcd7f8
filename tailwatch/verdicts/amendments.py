"""The trace that a change to a past day leaves, and the losses that it removed."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from datetime import date, datetime, timedelta

from tailwatch.days.fields import LEVELS, PNLS, Values, risk_field
from tailwatch.days.portfolio import PortfolioState
from tailwatch.days.table import is_above_var
from tailwatch.schemas.events import Actor
from tailwatch.verdicts.notes import counted_figures

# A day that lies further before a portfolio's first was in no window.
LONGEST_WINDOW = timedelta(days=400)

Loss = tuple[str, float]  # "hypothetical" or "actual", and the level that it passed
ChangedDays = Mapping[date, Values | None]  # whole days; None for one withdrawn


@dataclass(frozen=True)
class Author:
    """The submission or withdrawal that made a revision."""

    revision: int
    submission: str
    at: datetime
    actor: Actor
    reason: str | None


@dataclass(frozen=True)
class RemovedLoss:
    """A loss above VaR that a correction took out, and that has not come back."""

    day: date
    pnl: str
    level: float
    author: Author
    before: Values
    after: Values | None
    acknowledged: bool


@dataclass(frozen=True)
class Amendments:
    """The past days that a bank has changed, and the losses that this removed."""

    dates: Collection[date] = ()
    removed: Sequence[RemovedLoss] = ()

    def count_between(self, first: date, last: date) -> int:
        """Return the number of changed days from `first` to `last`, both included."""
        return sum(first <= day <= last for day in self.dates)

    def awaiting_supervisor(self) -> list[RemovedLoss]:
        """Return the removed losses that nobody has acknowledged, oldest first."""
        waiting = [loss for loss in self.removed if not loss.acknowledged]
        return sorted(waiting, key=lambda loss: loss.day)

    def unacknowledged(
        self, first: date, last: date, level: float
    ) -> dict[str, list[date]]:
        """Return the days of those between two dates and at one level, by P&L."""
        found: dict[str, list[date]] = {}
        for loss in self.awaiting_supervisor():
            if first <= loss.day <= last and loss.level == level:
                found.setdefault(loss.pnl, []).append(loss.day)
        return found


def all_dates(by_pnl: Mapping[str, Sequence[date]]) -> list[date]:
    """Return the dates of every P&L together, in order and without repeats."""
    return sorted(set().union(*by_pnl.values()))


def losses_in(day: Values | None) -> set[Loss]:
    """Return each P&L and level at which the day has a loss above VaR."""
    values = day or {}
    found = set()
    for pnl, pnl_field in PNLS.items():
        for level in LEVELS:
            var_field = risk_field("var", level)
            has_both = pnl_field in values and var_field in values
            if has_both and is_above_var(values[pnl_field], values[var_field]):
                found.add((pnl, level))
    return found


def only_adds(old: Values | None, new: Values | None) -> bool:
    """Return whether a day's new version keeps every value that the old one had."""
    return new is not None and (old or {}).items() <= new.items()


def changes_to_the_past(
    portfolio: PortfolioState,
    stored: Mapping[date, Values],
    changed: ChangedDays,
    withdrawn: Collection[date],
) -> ChangedDays:
    """Return the changes that restate or withdraw a day, or fill in a counted value."""
    first, last = portfolio.judged_span
    past = {}
    for day in sorted(changed):
        was_owed = first <= last and day <= last
        loses_a_value = not only_adds(stored.get(day), changed[day])
        if was_owed or loses_a_value or day in withdrawn:
            past[day] = changed[day]
    return past


def amending(
    portfolio: PortfolioState, stored: Mapping[date, Values], past: ChangedDays
) -> ChangedDays:
    """Return the changes that restate, withdraw or fill in a day's figures."""
    first = portfolio.judged_span[0]
    amended = {}
    for day, new in past.items():
        old = stored.get(day)
        counts_change = counted_figures(old) != counted_figures(new)
        is_filled_in = counts_change and first - day < LONGEST_WINDOW
        if is_filled_in or not only_adds(old, new):
            amended[day] = new
    return amended

"""Keeps the capital figures apart from the figures that are backtested.

Both are stored in the same days, but all that judges a portfolio sees its days through
`without_capital`. So no capital figure can move a light, and a row that holds nothing
else takes no place in a window and completes no quarter.
"""

from collections.abc import Mapping
from datetime import date

from tailwatch.days.fields import CAPITAL_FIELDS, Values


def capital_in(values: Values) -> Values:
    """Return a day's capital figures."""
    return {name: values[name] for name in CAPITAL_FIELDS if name in values}


def backtested(values: Values | None) -> Values | None:
    """Return a day without its capital figures, or None if it holds only those.

    A row that was sent empty is still a day, whose figures are missing.
    """
    if values is None or values.keys().isdisjoint(CAPITAL_FIELDS):
        return values
    others = {name: values[name] for name in values if name not in CAPITAL_FIELDS}
    return others or None


def without_capital(days: Mapping[date, Values]) -> Mapping[date, Values]:
    """Return the days as they would be if no capital figure had ever been sent."""
    if set().union(*days.values()).isdisjoint(CAPITAL_FIELDS):
        return days
    kept = {}
    for day, values in days.items():
        others = backtested(values)
        if others is not None:
            kept[day] = others
    return kept


def backtested_changes(
    stored: Mapping[date, Values], changed: Mapping[date, Values | None]
) -> dict[date, Values | None]:
    """Return the changed days as a backtest sees them. None stands for a day gone.

    A day on which only capital figures change is left out.
    """
    changes = {}
    for day, values in changed.items():
        new = backtested(values)
        if new != backtested(stored.get(day)):
            changes[day] = new
    return changes

"""The capital requirement that follows from a bank's figures and its multiplier."""

from collections.abc import Mapping, Sequence
from datetime import date
from statistics import fmean

from tailwatch.days.fields import CAPITAL_FIELDS, Values
from tailwatch.rulebooks import CAPITAL_DAYS, LEFT_OUT_OF_CAPITAL
from tailwatch.schemas.capital import Capital, CapitalFigure, CapitalFigures
from tailwatch.verdicts.regulatory import base_multiplier
from tailwatch.verdicts.windows import Window

# Of the 60 days, a figure must come on so many. Otherwise a bank could lower the mean
# by sending it only when it is small.
FEWEST_DAYS = 54
FEWEST_DAYS_IF_WEEKLY = 10
MAY_BE_WEEKLY = ("stressed_var",)
LONGEST_GAP = 9  # business days without it; a weekly figure may miss one week


def capital_figures(
    window: Window, values: Mapping[date, Values], units: str
) -> CapitalFigures | None:
    """Return the last value and the mean of each capital figure that was sent in full.

    The result is None if there is no such figure.
    """
    business_days = window.table.dates(window.table.is_business_day)[-CAPITAL_DAYS:]
    rows = [values.get(day, {}) for day in business_days]
    by_field = {}
    for name in CAPITAL_FIELDS:
        if _is_sent_in_full(name, rows):
            sent = [row[name] for row in rows if name in row]
            by_field[name] = CapitalFigure(last=sent[-1], mean=fmean(sent))
    if not by_field:
        return None
    return CapitalFigures(units=units, by_field=by_field)


def _is_sent_in_full(name: str, rows: Sequence[Values]) -> bool:
    """Return whether enough of the rows have this figure, with no long gap."""
    fewest = FEWEST_DAYS
    if name in MAY_BE_WEEKLY:
        fewest = FEWEST_DAYS_IF_WEEKLY
    places = [place for place, row in enumerate(rows) if name in row]
    steps = zip([-1, *places], [*places, len(rows)], strict=True)
    longest_gap = max(after - before - 1 for before, after in steps)
    return len(places) >= fewest and longest_gap <= LONGEST_GAP


def missing_capital_fields(window: Window) -> list[str]:
    """Return the fields that a bank-level formula needs, and that were not sent."""
    inputs = window.regulatory_window.inputs
    if inputs.level != "bank" or inputs.challenger_of:
        return []
    sent = {}
    if inputs.capital:
        sent = inputs.capital.by_field
    return [name for name in window.rulebook.capital.fields if name not in sent]


def capital_of(window: Window, multiplier: float | None) -> Capital | None:
    """Return the requirement at this multiplier, or None without all that it needs."""
    window = window.regulatory_window
    figures = window.inputs.capital
    if figures is None or multiplier is None or missing_capital_fields(window):
        return None
    base = min(base_multiplier(window), multiplier)
    requirement = _requirement(window, figures, multiplier)
    return Capital(
        requirement=requirement,
        add_on_cost=requirement - _requirement(window, figures, base),
        multiplier=multiplier,
        base_multiplier=base,
        units=figures.units,
        source=window.rulebook.capital.source,
        left_out=list(LEFT_OUT_OF_CAPITAL),
    )


def _requirement(window: Window, figures: CapitalFigures, multiplier: float) -> float:
    """Return the sum of the terms: each is its last figures, or its means if larger."""
    by_field = figures.by_field
    total = 0.0
    for term in window.rulebook.capital.terms:
        last = sum(by_field[name].last for name in term.fields)
        added = sum(by_field[name].mean for name in term.added)
        total += max(last, multiplier * by_field[term.multiplied].mean + added)
    return total

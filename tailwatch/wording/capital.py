"""Capital in words."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

from tailwatch.days.units import MONEY_SCALES, Units
from tailwatch.wording.display import listed

if TYPE_CHECKING:
    from tailwatch.schemas.capital import Capital

_SUFFIXES = {"tn": 1e12, "bn": 1e9, "m": 1e6, "k": 1e3}


def money(amount: float, units: str | None) -> str:
    """Return an amount in these units to three digits, such as "EUR 41.2m"."""
    stated = Units.of(units)
    if stated.scale and stated.scale not in MONEY_SCALES:
        return f"{amount:,.3g} {stated}"
    whole = float(f"{amount * MONEY_SCALES.get(stated.scale, 1):.3g}")
    figure = f"{whole:g}"
    for suffix, size in _SUFFIXES.items():
        if abs(whole) >= size:
            figure = f"{whole / size:g}{suffix}"
            break
    return f"{stated.currency} {figure}".strip()


def summary(capital: Capital) -> str:
    """Return the add-on's cost and the requirement."""
    requirement = money(capital.requirement, capital.units)
    at = f"at a multiplier of {capital.multiplier:.2f}"
    if capital.multiplier == capital.base_multiplier:
        return f"The requirement is {requirement} {at}, which has no add-on."
    if not capital.add_on_cost:
        return (
            f"The requirement is {requirement} {at}. The add-on costs nothing, "
            "because the last day's figures set it."
        )
    cost = money(capital.add_on_cost, capital.units)
    return f"The add-on costs {cost}, of a requirement of {requirement} {at}."


def caveat(capital: Capital) -> str:
    """Return a sentence that names the charges which are left out."""
    return f"It leaves out {listed(capital.left_out)}."


def change(before: Capital | None, after: Capital | None) -> str:
    """Return by how much a requirement moves, or "" if that is nothing or unknown."""
    if before is None or after is None or before.requirement == after.requirement:
        return ""
    verb = "rises"
    if after.requirement < before.requirement:
        verb = "falls"
    difference = money(abs(after.requirement - before.requirement), after.units)
    return (
        f"Today's capital requirement {verb} by {difference}, from "
        f"{money(before.requirement, before.units)} to "
        f"{money(after.requirement, after.units)}."
    )


def why_missing(fields: Sequence[str]) -> str:
    """Return a sentence that names the fields without which there is no capital."""
    return f"It needs {listed(fields)} for the last 60 business days."

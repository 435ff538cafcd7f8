"""Checks that one portfolio's amounts are all in the same units."""

from collections.abc import Mapping, Sequence
from itertools import combinations

from tailwatch.days.units import Units
from tailwatch.reading.evidence import AMOUNT_FAMILIES, size_of
from tailwatch.reading.faults import Faults
from tailwatch.reading.grid import Column, listed, meanings_of
from tailwatch.reading.names import Family, Meaning, Rank
from tailwatch.reading.numbers import has_percent_signs

# The largest ratio between two sizes that should be alike. Percent against a fraction
# is 100, and a prudent VaR is about 2.
MOST_RATIO = 25


def common_units(
    columns: Sequence[Column], header_row: int | None, faults: Faults
) -> Units:
    """Return the units that a portfolio's columns of P&L, VaR and ES state.

    Add a fault for the first two columns that disagree.
    """
    units = {}
    for column, meaning in meanings_of(columns).items():
        if meaning.family in AMOUNT_FAMILIES:
            units[column] = units_of(column, meaning)

    for one, other in combinations(units, 2):
        message = _disagreement(one, other, units)
        if message:
            remedy = "Send all amounts in the same units, or have one column ignored."
            faults.add(header_row, None, None, message, remedy)
            break

    common = Units()
    for stated in units.values():
        common |= stated
    return common


def units_of(column: Column, meaning: Meaning) -> Units:
    """Return the units that a column states, by its header or by percent signs."""
    if has_percent_signs(column.sample):
        return Units(scale="fraction")
    return meaning.units


def _disagreement(
    one: Column, other: Column, units: Mapping[Column, Units]
) -> str | None:
    """Return a message that says how two columns differ in units, if they do.

    Where one header states a scale and the other says nothing, the sizes of their
    values must agree. So must those of a return and the VaR beside it, which need not
    be in the same units. Sizes are not compared if the sender has named both columns.
    """
    pair = listed([one, other])
    scales_differ = units[one].scale != units[other].scale
    if units[one].contradicts(units[other]):
        kind = "currencies"
        if scales_differ:
            kind = "units"
        return (
            f"The columns {pair} are in different {kind}: "
            f"{units[one]} and {units[other]}."
        )
    if one.given and other.given:
        return None
    if scales_differ or _is_loose_pnl(one) or _is_loose_pnl(other):
        ratio = _ratio_of_sizes(one, other)
        if ratio > MOST_RATIO:
            return (
                f"The columns {pair} seem to be in different units: "
                f"their sizes differ {ratio:,.0f} times."
            )
    return None


def _is_loose_pnl(column: Column) -> bool:
    """Return whether a column is a P&L under a loose name, such as "Return"."""
    meaning = column.meaning
    return bool(meaning and meaning.rank == Rank.LOOSE and meaning.family == Family.PNL)


def _ratio_of_sizes(one: Column, other: Column) -> float:
    """Return how many times larger the larger column is, or 1 if that is unknown."""
    size = size_of(one, one.family)
    other_size = size_of(other, other.family)
    if not (size and other_size):
        return 1.0
    return max(size / other_size, other_size / size)

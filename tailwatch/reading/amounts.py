"""Checks that one portfolio's amounts are all in the same units."""

from collections.abc import Sequence
from functools import reduce
from itertools import combinations
from operator import or_

from tailwatch.days.units import Units
from tailwatch.reading.columns import listed
from tailwatch.reading.faults import Faults
from tailwatch.reading.grid import Column
from tailwatch.reading.names import Meaning, Rank
from tailwatch.reading.numbers import has_percent_signs
from tailwatch.reading.proposal import size_of

# Between two sizes that should be alike. Percent against a fraction is 100, and a prudent VaR is about 2.
MOST_RATIO = 25


def common_units(columns: Sequence[Column], row: int | None, faults: Faults) -> Units:
    """Where one header states a scale and another says nothing, the sizes of their values must agree."""
    meanings = {
        c: c.meaning
        for c in columns
        if c.meaning and c.meaning.family in ("pnl", "risk")
    }
    units = {
        c: Units(scale="fraction") if has_percent_signs(c.sample) else m.units
        for c, m in meanings.items()
    }
    for one, other in combinations(meanings, 2):
        a, b, pair = units[one], units[other], listed([one, other])
        if a.contradicts(b):
            kind = "currencies" if a.scale == b.scale else "units"
            message = f"The columns {pair} are in different {kind}: {a} and {b}."
        elif (
            _unsure(one, other, a.scale != b.scale)
            and (ratio := _ratio(meanings, one, other)) > MOST_RATIO
        ):
            message = f"The columns {pair} seem to be in different units: their sizes differ {ratio:,.0f} times."
        else:
            continue
        faults.add(
            row,
            None,
            None,
            message,
            "Send all amounts in the same units, or have one column ignored.",
        )
        break
    return reduce(or_, units.values(), Units())


def _unsure(one: Column, other: Column, one_is_scaled: bool) -> bool:
    """A return need not be in the units of the VaR beside it, unless the sender has named both."""
    loose = any(
        c.meaning and c.meaning.rank == Rank.LOOSE and c.meaning.family == "pnl"
        for c in (one, other)
    )
    return (one_is_scaled or loose) and not (one.given and other.given)


def _ratio(meanings: dict[Column, Meaning], one: Column, other: Column) -> float:
    a, b = (size_of(column, meanings[column].family) for column in (one, other))
    return max(a / b, b / a) if a and b else 1.0

"""A table's columns of numbers, and the other evidence that stands beside them."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from backtests.series import Flags, Floats, present
from tailwatch.proposing.hints import Hints, Sign, hints_in
from tailwatch.reading.evidence import FEWEST_VALUES, family_by_values, figures_in
from tailwatch.reading.exhibits import Exhibit
from tailwatch.reading.flags import FEWEST_DAYS, flags_in, marks_losses
from tailwatch.reading.grid import Column, listed
from tailwatch.reading.names import Family
from tailwatch.schemas.submissions import Options

# Columns are compared in pairs, so only the first few of a wide table are looked at.
_MOST_CANDIDATES = 100
_MOST_FLAG_COLUMNS = 24
# A column that is named as a VaR is one if this share of its values have one sign.
_USUAL_SIGN_SHARE = 2 / 3


@dataclass(frozen=True, eq=False)
class Candidate:
    """A column of numbers."""

    column: Column
    values: Floats  # by row, and NaN where there is none
    hints: Hints
    # The reader reads it already, by its name or on the sender's word.
    is_settled: bool
    # It has one value for many rows, which `values` repeats.
    is_lone: bool

    def __str__(self) -> str:
        return listed([self.column])

    @cached_property
    def known(self) -> Floats:
        """Return the values that are neither missing nor zero."""
        return self.values[np.abs(self.values) > 0]

    @cached_property
    def shape(self) -> Family | None:
        """Return the kind of figure that the values look like, if any."""
        if self.hints.measure and not self.is_short:
            # A quantile of returns crosses zero where the expected return is large.
            share_negative = np.mean(self.known < 0)
            if max(share_negative, 1 - share_negative) > _USUAL_SIGN_SHARE:
                return Family.RISK
        return family_by_values(self.known)

    @cached_property
    def size(self) -> float:
        """Return the median absolute value."""
        return float(np.median(np.abs(self.known)))

    @property
    def is_short(self) -> bool:
        """Return whether there are too few values to show a pattern."""
        return len(self.known) < FEWEST_VALUES

    @cached_property
    def is_negative(self) -> bool:
        """Return whether most of the values are below zero."""
        return bool(np.median(self.known) < 0)

    @cached_property
    def as_risk(self) -> Floats:
        """Return the values with the sign of our VaR."""
        if self.is_negative:
            return -self.values
        return self.values

    def repeats(self, other: "Candidate") -> bool:
        """Return whether the two hold the same numbers, or their opposites."""
        return any(
            np.allclose(self.values, sign * other.values, atol=0, equal_nan=True)
            for sign in (1, -1)
        )


@dataclass(frozen=True)
class Evidence:
    """All that one table offers towards a proposal."""

    exhibit: Exhibit
    options: Options
    candidates: list[Candidate]
    flags: dict[Column, Flags]

    @classmethod
    def of(cls, exhibit: Exhibit, options: Options) -> Self:
        """Sort a table's columns into numbers and flags, and leave out the rest."""
        candidates = []
        flags: dict[Column, Flags] = {}
        for column in exhibit.columns:
            if column.is_capital or not (column.is_figure or column.is_unknown):
                continue
            candidate = _candidate(column, exhibit)
            if candidate:
                candidates.append(candidate)
            elif column.is_unknown and len(flags) < _MOST_FLAG_COLUMNS:
                marked = flags_in(column.sample)
                if marked is not None:
                    flags[column] = marked
        return cls(exhibit, options, candidates[:_MOST_CANDIDATES], flags)

    @property
    def has_portfolios(self) -> bool:
        """Return whether the rows belong to more than one portfolio."""
        return any(
            column.field == "portfolio" and len(set(column.sample)) > 1
            for column in self.exhibit.columns
        )

    def is_flagged_exactly(self, pnl: Candidate, var: Floats) -> bool:
        """Return whether a column flags just the days on which a P&L passes a VaR."""
        return any(
            np.array_equal(flags, -sign.value * pnl.values > var)
            for flags in self.flags.values()
            for sign in Sign
        )

    def flags_of(self, pnl: Candidate, sign: Sign, var: Floats) -> list[Column]:
        """Return the columns that flag the exceptions which this reading gives."""
        profit = sign.value * pnl.values
        return [
            column
            for column, flags in self.flags.items()
            if marks_losses(flags, profit, var)
        ]


def exceptions(pnl: Candidate, sign: Sign, var: Candidate) -> tuple[int, int]:
    """Return how many losses pass a VaR, and on how many days both are known."""
    count = (-sign.value * pnl.values > var.as_risk).sum()
    return int(count), int(present(pnl.values, var.values).sum())


def _candidate(column: Column, exhibit: Exhibit) -> Candidate | None:
    values = figures_in(column, keep_gaps=True)
    if values is None or not (np.abs(values) > 0).any():
        return None
    known = values[present(values)]
    is_lone = len(known) == 1 and len(values) >= FEWEST_DAYS and exhibit.is_whole
    if is_lone:
        values = np.full(len(values), known[0])
    is_settled = column.is_figure and column not in exhibit.troubled
    return Candidate(column, values, hints_in(column.header), is_settled, is_lone)

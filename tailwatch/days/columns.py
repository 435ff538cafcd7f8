"""Days as columns: the form in which they are cut, hashed and tested."""

import hashlib
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from functools import cached_property
from itertools import repeat
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from backtests import Series
from backtests.series import DataWarning, Flags, Floats, present
from tailwatch.days.calendars import Dates
from tailwatch.days.capital import without_capital
from tailwatch.days.fields import Values, split_field

EPOCH = date(1970, 1, 1).toordinal()

# That warning is for the library's own callers. Here the findings report the same.
warnings.filterwarnings("ignore", category=DataWarning, module=__name__)


def _as_array(dates: Sequence[date]) -> Dates:
    """Return dates as a numpy array, many times faster than numpy converts them."""
    ordinals = np.fromiter(map(date.toordinal, dates), np.int64, len(dates))
    return (ordinals - EPOCH).astype("datetime64[D]")


def _column_of(rows: Sequence[Values], name: str) -> Floats:
    """Return one field of every row, with NaN where a row lacks it."""
    # Mapping `dict.get` keeps the loop over the rows out of Python.
    values = map(dict.get, rows, repeat(name), repeat(np.nan))
    return np.fromiter(values, float, len(rows))


def actual_is_main(hypothetical_days: ArrayLike, actual_days: ArrayLike) -> Flags:
    """Return whether actual P&L is the main one, given the days that each P&L covers.

    It is if hypothetical P&L covers fewer than half as many days.
    """
    return np.asarray(2 * np.asarray(hypothetical_days) < np.asarray(actual_days))


@dataclass(frozen=True)
class Days:
    """A run of days in date order, with one array for each field."""

    dates: Dates
    # NaN stands where a value is missing. No column is wholly missing.
    columns: dict[str, Floats]
    # False on a business day for which the bank sent no row.
    filed: Flags

    @classmethod
    def of(cls, days: Mapping[date, Values]) -> Self:
        """Return the columns that are backtested, from days given in any order."""
        days = without_capital(days)
        dates = sorted(days)
        rows = [days[day] for day in dates]
        names = sorted(set().union(*rows))
        columns = {name: _column_of(rows, name) for name in names}
        return cls(_as_array(dates), columns, np.ones(len(dates), dtype=bool))

    def __len__(self) -> int:
        return len(self.dates)

    def __getitem__(self, rows: slice | Flags) -> "Days":
        """Return some of the days, without the columns that are empty on them."""
        columns = {}
        for name, values in self.columns.items():
            chosen = values[rows]
            if not np.isnan(chosen).all():
                columns[name] = chosen
        return Days(self.dates[rows], columns, self.filed[rows])

    @property
    def first(self) -> date:
        """Return the earliest date."""
        day: date = self.dates[0].item()
        return day

    @property
    def last(self) -> date:
        """Return the latest date."""
        day: date = self.dates[-1].item()
        return day

    def column(self, name: str) -> Floats:
        """Return a field's values, which are all NaN if no day has that field."""
        if name in self.columns:
            return self.columns[name]
        return np.full(len(self), np.nan)

    def risk_by_level(self, measure: str) -> dict[float, Floats]:
        """Return the columns of "var" or of "es", by confidence level."""
        by_level = {}
        for name, values in self.columns.items():
            risk = split_field(name)
            if risk:
                own_measure, level = risk
                if own_measure == measure:
                    by_level[level] = values
        return by_level

    def among(self, dates: Sequence[date]) -> Flags:
        """Flag the days that are among `dates`."""
        if not len(dates):
            return np.zeros(len(self), dtype=bool)
        return np.isin(self.dates.view(np.int64), _as_array(dates).view(np.int64))

    def between(self, first: date, last: date) -> Flags:
        """Flag the days from `first` to `last`, both included."""
        ordinals = self.dates.view(np.int64) + EPOCH
        return (ordinals >= first.toordinal()) & (ordinals <= last.toordinal())

    def including(self, dates: Dates) -> "Days":
        """Return these days, plus an unfiled day for each of `dates` that is absent."""
        if not len(dates):
            return self
        all_dates = np.union1d(self.dates, dates)
        places = np.searchsorted(all_dates, self.dates)
        columns = {name: np.full(len(all_dates), np.nan) for name in self.columns}
        for name, values in self.columns.items():
            columns[name][places] = values
        filed = np.zeros(len(all_dates), dtype=bool)
        filed[places] = self.filed
        return Days(all_dates, columns, filed)

    def followed_by(self, later: "Days") -> "Days":
        """Return these days and then `later`, all of which must come after them."""
        names = sorted(self.columns.keys() | later.columns.keys())
        return Days(
            np.concatenate([self.dates, later.dates]),
            {name: np.append(self.column(name), later.column(name)) for name in names},
            np.concatenate([self.filed, later.filed]),
        )

    def digest(self) -> str:
        """Return the SHA-256 of the days, in hexadecimal.

        It covers the dates as day numbers, then each column's name and its doubles. All
        numbers are little-endian.
        """
        digest = hashlib.sha256(self.dates.astype("<i8").tobytes())
        for name, values in self.columns.items():
            digest.update(name.encode() + values.astype("<f8").tobytes())
        return digest.hexdigest()

    def main_pnl(self) -> str:
        """Return the field of the P&L that the statistical tests use."""
        hypothetical_days = present(self.column("pnl")).sum()
        actual_days = present(self.column("actual_pnl")).sum()
        if actual_is_main(hypothetical_days, actual_days):
            return "actual_pnl"
        return "pnl"

    def series(self) -> Series:
        """Return the days in the form that `backtests` takes.

        It is always the same object, so that checks and tests share what they work out.
        """
        return self._series

    @cached_property
    def _series(self) -> Series:
        """Build the series on first use."""
        return Series(
            pnl=self.columns.get(self.main_pnl()),
            var=self.risk_by_level("var"),
            es=self.risk_by_level("es"),
            pit=self.columns.get("pit"),
            volatility=self.columns.get("volatility"),
        )

"""A run of days as columns: the form in which windows are cut, hashed and handed to the statistics."""

import hashlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from functools import cached_property
from itertools import repeat
from typing import Self

import numpy as np

from backtests import Series
from backtests.series import Flags, Floats, present
from tailwatch.days.calendars import Dates
from tailwatch.days.fields import Values, split_field

EPOCH = date(1970, 1, 1).toordinal()


def _as_array(dates: Sequence[date]) -> Dates:
    """Many times faster than numpy's own conversion."""
    return (
        np.fromiter(map(date.toordinal, dates), np.int64, len(dates)) - EPOCH
    ).astype("datetime64[D]")


@dataclass(frozen=True)
class Days:
    dates: Dates
    columns: dict[
        str, Floats
    ]  # NaN where a value is missing; no column is wholly missing
    filed: Flags  # False on a business day for which the bank sent no row

    @classmethod
    def of(cls, days: Mapping[date, Values]) -> Self:
        dates = sorted(days)
        rows = [days[day] for day in dates]
        columns = {
            name: np.fromiter(
                map(dict.get, rows, repeat(name), repeat(np.nan)), float, len(rows)
            )
            for name in sorted(set().union(*rows))
        }
        return cls(_as_array(dates), columns, np.ones(len(dates), dtype=bool))

    def __len__(self) -> int:
        return len(self.dates)

    def __getitem__(self, rows: slice | Flags) -> "Days":
        columns = {name: values[rows] for name, values in self.columns.items()}
        kept = {
            name: values
            for name, values in columns.items()
            if not np.isnan(values).all()
        }
        return Days(self.dates[rows], kept, self.filed[rows])

    @property
    def first(self) -> date:
        day: date = self.dates[0].item()
        return day

    @property
    def last(self) -> date:
        day: date = self.dates[-1].item()
        return day

    def column(self, name: str) -> Floats:
        return (
            self.columns[name] if name in self.columns else np.full(len(self), np.nan)
        )

    def among(self, dates: Sequence[date]) -> Flags:
        if not len(dates):
            return np.zeros(len(self), dtype=bool)
        return np.isin(self.dates.view(np.int64), _as_array(dates).view(np.int64))

    def between(self, first: date, last: date) -> Flags:
        """Flag the days from `first` to `last`, both included."""
        numbers = self.dates.view(np.int64) + EPOCH
        return (numbers >= first.toordinal()) & (numbers <= last.toordinal())

    def including(self, dates: Dates) -> "Days":
        """These days, and an empty one for each of `dates` that has none."""
        if not len(dates):
            return self
        every = np.union1d(self.dates, dates)
        own = np.searchsorted(every, self.dates)
        columns = {name: np.full(len(every), np.nan) for name in self.columns}
        for name, values in self.columns.items():
            columns[name][own] = values
        filed = np.zeros(len(every), dtype=bool)
        filed[own] = self.filed
        return Days(every, columns, filed)

    def digest(self) -> str:
        """SHA-256 of the dates as little-endian day numbers, then each column's name and doubles."""
        digest = hashlib.sha256(self.dates.astype("<i8").tobytes())
        for name, values in self.columns.items():
            digest.update(name.encode() + values.astype("<f8").tobytes())
        return digest.hexdigest()

    def main_pnl(self) -> str:
        """Hypothetical P&L, unless it covers fewer than half as many days as actual P&L."""
        hypothetical, actual = (
            present(self.column(name)).sum() for name in ("pnl", "actual_pnl")
        )
        return "actual_pnl" if 2 * hypothetical < actual else "pnl"

    def series(self) -> Series:
        """Always the same one, so that checks and tests share what they work out."""
        return self._series

    @cached_property
    def _series(self) -> Series:
        risk: dict[str, dict[float, Floats]] = {"var": {}, "es": {}}
        for name, values in self.columns.items():
            if split := split_field(name):
                risk[split[0]][split[1]] = values
        get = self.columns.get
        return Series(
            get(self.main_pnl()), risk["var"], risk["es"], get("pit"), get("volatility")
        )

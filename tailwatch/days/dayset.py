"""A set of dates as one bit a day, so that thousands of portfolios' years can be added up at once."""

from dataclasses import dataclass
from datetime import date
from typing import Self

import numpy as np

from backtests.series import Flags
from tailwatch.days.calendars import Dates
from tailwatch.days.columns import EPOCH


@dataclass(frozen=True)
class DaySet:
    bits: int = 0  # bit n stands for the day whose ordinal is `first` + n
    first: int = 0

    @classmethod
    def of(cls, packed: bytes | None) -> Self:
        number = int.from_bytes(packed or b"", "little")
        return cls(number >> 32, number % 2**32)

    def packed(self) -> bytes:
        return (self.bits << 32 | self.first).to_bytes(
            5 + self.bits.bit_length() // 8, "little"
        )

    @property
    def span(self) -> tuple[date, date] | None:
        last = self.first + self.bits.bit_length() - 1
        return (
            (date.fromordinal(self.first), date.fromordinal(last))
            if self.bits
            else None
        )

    def replaced_from(self, since: date, dates: Dates) -> "DaySet":
        """Its days before `since`, and `dates`."""
        old = self.first + np.flatnonzero(
            self._flags(self.bits, self.bits.bit_length())
        )
        days = np.concatenate(
            [old[old < since.toordinal()], dates.view(np.int64) + EPOCH]
        )
        if not len(days):
            return DaySet()
        flags = np.bincount(days - days.min()) > 0
        return DaySet(
            int.from_bytes(np.packbits(flags, bitorder="little").tobytes(), "little"),
            int(days.min()),
        )

    def between(self, first: date, last: date) -> Flags:
        """A flag for each day from `first` to `last`."""
        skipped, count = first.toordinal() - self.first, (last - first).days + 1
        bits = (
            self.bits >> skipped if skipped >= 0 else self.bits << min(-skipped, count)
        )
        return self._flags(bits & ((1 << count) - 1), count)

    @staticmethod
    def _flags(bits: int, count: int) -> Flags:
        octets = np.frombuffer(bits.to_bytes(count // 8 + 1, "little"), np.uint8)
        return np.unpackbits(octets, count=count, bitorder="little").view(bool)

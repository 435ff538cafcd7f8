"""A set of dates as one bit a day, so that many portfolios' years add up quickly."""

from dataclasses import dataclass
from datetime import date
from typing import Self

import numpy as np

from backtests.series import Flags
from tailwatch.days.calendars import Dates
from tailwatch.days.columns import EPOCH


@dataclass(frozen=True)
class DaySet:
    """A set of dates, held as the bits of one number."""

    bits: int = 0  # bit n stands for the day whose ordinal is `first` + n
    first: int = 0

    @classmethod
    def of(cls, dates: Dates) -> Self:
        """Return the set of these dates."""
        if not len(dates):
            return cls()
        ordinals = dates.view(np.int64) + EPOCH
        first = int(ordinals.min())
        flags = np.bincount(ordinals - first) > 0
        octets = np.packbits(flags, bitorder="little").tobytes()
        return cls(int.from_bytes(octets, "little"), first)

    @classmethod
    def unpacked(cls, packed: bytes) -> Self:
        """Return the set that `packed` turned into these bytes."""
        number = int.from_bytes(packed, "little")
        return cls(number >> 32, number % 2**32)

    def packed(self) -> bytes:
        """Return four bytes for `first`, and then the bits."""
        size = 5 + self.bits.bit_length() // 8
        return (self.bits << 32 | self.first).to_bytes(size, "little")

    @property
    def last(self) -> date:
        """Return the newest date of a set that is not empty."""
        return date.fromordinal(self.first + self.bits.bit_length() - 1)

    def between(self, first: date, last: date) -> Flags:
        """Return a flag for each day from `first` to `last`."""
        count = (last - first).days + 1
        skipped = first.toordinal() - self.first
        if skipped >= 0:
            bits = self.bits >> skipped
        else:
            bits = self.bits << min(-skipped, count)
        bits &= (1 << count) - 1
        octets = np.frombuffer(bits.to_bytes(count // 8 + 1, "little"), np.uint8)
        return np.unpackbits(octets, count=count, bitorder="little").view(bool)

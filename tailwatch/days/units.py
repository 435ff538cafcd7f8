"""The units that a header states.

Amounts are stored as sent, so units are compared and never converted.
"""

from dataclasses import dataclass
from typing import Self

# The scales that can follow a currency, with their sizes in whole units.
MONEY_SCALES = {"thousands": 1e3, "millions": 1e6, "billions": 1e9}
# Cells with percent signs are read as "fraction".
SCALES = (*MONEY_SCALES, "percent", "fraction", "bp")
UNITS_PATTERN = rf"^([A-Z]{{3}}( ({'|'.join(MONEY_SCALES)}))?|{'|'.join(SCALES)})$"


@dataclass(frozen=True)
class Units:
    """A currency and a scale, each of which is empty if it was not stated.

    A currency with no scale means whole units of that currency.
    """

    currency: str = ""
    scale: str = ""

    @classmethod
    def of(cls, text: str | None) -> Self:
        """Parse units as `str` writes them, such as "EUR millions"."""
        words = (text or "").split()
        currency = "".join(filter(str.isupper, words))
        scale = "".join(filter(str.islower, words))
        return cls(currency, scale)

    def __str__(self) -> str:
        return f"{self.currency} {self.scale}".strip()

    def __bool__(self) -> bool:
        """Return whether anything was stated."""
        return bool(self.currency or self.scale)

    def __or__(self, other: "Units") -> "Units":
        """Return these units, with any part that they lack taken from `other`."""
        return Units(self.currency or other.currency, self.scale or other.scale)

    def contradicts(self, other: "Units") -> bool:
        """Return whether both are stated, and differ in scale or in currency."""
        if not (self and other):
            return False
        currencies = {self.currency, other.currency} - {""}
        return self.scale != other.scale or len(currencies) > 1

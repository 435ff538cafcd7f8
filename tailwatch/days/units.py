"""The units that a header states. Amounts are stored as sent, so units are compared and never converted."""

from dataclasses import dataclass
from typing import Self

# "fraction" is what cells with percent signs are read as.
SCALES = ("thousands", "millions", "billions", "percent", "fraction", "bp")
UNITS_PATTERN = rf"^([A-Z]{{3}}( ({'|'.join(SCALES[:3])}))?|{'|'.join(SCALES)})$"


@dataclass(frozen=True)
class Units:
    """An empty part was not stated. A currency with no scale means whole units of it."""

    currency: str = ""
    scale: str = ""

    @classmethod
    def of(cls, text: str | None) -> Self:
        """From its own text, such as "EUR millions"."""
        words = (text or "").split()
        return cls(
            "".join(filter(str.isupper, words)), "".join(filter(str.islower, words))
        )

    def __str__(self) -> str:
        return f"{self.currency} {self.scale}".strip()

    def __bool__(self) -> bool:
        return bool(self.currency or self.scale)

    def __or__(self, other: "Units") -> "Units":
        return Units(self.currency or other.currency, self.scale or other.scale)

    def contradicts(self, other: "Units") -> bool:
        currencies = {self.currency, other.currency} - {""}
        return bool(self and other) and (
            self.scale != other.scale or len(currencies) > 1
        )

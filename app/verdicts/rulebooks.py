"""The rulebooks, as data. docs/verdicts.md says which points are our reading."""

from dataclasses import dataclass
from typing import Literal

RulebookName = Literal["frtb", "crr", "basel2", "us"]

YEAR = 250  # the only window for which the rules give multipliers
AMBER_PROBABILITY = 0.95
RED_PROBABILITY = 0.9999


@dataclass(frozen=True)
class Rulebook:
    citation: str
    multipliers: tuple[float, ...]  # for 4 or fewer exceptions, then 5, 6, 7, 8, 9, and 10 or more
    counts_both_pnls: bool
    missing_is_exception: bool

    def multiplier(self, exceptions: int) -> float:
        return self.multipliers[min(max(exceptions, 4), 10) - 4]


_BASEL_2 = (3.00, 3.40, 3.50, 3.65, 3.75, 3.85, 4.00)
_FRTB = (1.50, 1.70, 1.76, 1.83, 1.88, 1.92, 2.00)

RULEBOOKS: dict[str, Rulebook] = {
    "frtb": Rulebook("Basel Framework, MAR32 and MAR99", _FRTB, True, True),
    "crr": Rulebook("Regulation (EU) 575/2013, Article 325bf; Regulation (EU) 2022/2059", _FRTB, True, True),
    "basel2": Rulebook(
        "Basel Committee (1996); Regulation (EU) 575/2013, Article 366", _BASEL_2, False, False
    ),
    "us": Rulebook("12 CFR 3.204 and 217.205", _BASEL_2, False, False),
}

"""The trace that a change to a past day leaves: that it changed, and which losses above VaR it took out."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import date

from tailwatch.days.fields import COUNTED_FIELDS, LEVELS, PNLS, Values, risk_field

Loss = tuple[
    str, float
]  # "hypothetical" or "actual", and the level of the VaR that it passed
THEORETICAL: Loss = (
    "theoretical",
    0.0,
)  # stands for a risk-theoretical P&L that was changed or taken out

_PAIRS = [
    ((pnl, level), name, risk_field("var", level))
    for pnl, name in PNLS.items()
    for level in LEVELS
]


def losses_in(day: Values | None) -> set[Loss]:
    return {
        loss
        for loss, pnl, var in _PAIRS
        if day and pnl in day and var in day and -day[pnl] > day[var]
    }


def counted_figures(day: Values | None) -> Values:
    """What an explanation or a ruling is about."""
    return {name: day[name] for name in COUNTED_FIELDS if day and name in day}


@dataclass(frozen=True)
class Amendments:
    dates: frozenset[date] = frozenset()
    # Those that no later change has brought back, and no supervisor has acknowledged.
    removed: Mapping[date, set[Loss]] = field(default_factory=dict)

    def removed_within(
        self, first: date, last: date, level: float = 0.99
    ) -> dict[str, list[date]]:
        found = {
            pnl: sorted(
                day
                for day, lost in self.removed.items()
                if first <= day <= last and (pnl, level) in lost
            )
            for pnl in PNLS
        }
        return {pnl: days for pnl, days in found.items() if days}

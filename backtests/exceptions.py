"""Days on which the loss went past VaR, at one level or several."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from backtests.result import NotApplicable
from backtests.series import Flags, Floats, Series, percent, present


@dataclass(frozen=True)
class Exceptions:
    hits: Flags  # (levels, days); False on a missing day
    observed: Flags  # (days,)
    source: str  # "var" or "pit"

    @property
    def n(self) -> int:
        return int(self.observed.sum())


def exceptions_at(series: Series, levels: Sequence[float]) -> Exceptions:
    """Losses strictly above VaR where P&L and VaR were sent, else `pit >= level`.

    One source serves the whole sample. PITs take over if P&L and VaR cover under half as many days.
    """
    from_pit = None
    if series.pit is not None:
        from_pit = Exceptions(series.pit >= np.array(levels)[:, None], present(series.pit), "pit")
    forecasts = [var for level in levels if (var := series.var_at(level)) is not None]
    if series.pnl is not None and len(forecasts) == len(levels):
        observed = present(series.pnl, *forecasts)
        from_var = Exceptions((-series.pnl > np.array(forecasts)) & observed, observed, "var")
        if from_var.n and (from_pit is None or 2 * from_var.n >= from_pit.n):
            return from_var
    if from_pit is None:
        raise NotApplicable(
            f"needs PITs, or P&L and VaR at {', '.join(map(percent, levels))} on the same days"
        )
    return from_pit


def null_hits(uniforms: Floats, level: float, observed: Flags) -> Flags:
    """The exceptions of correct models whose PITs are `uniforms`, with the sample's own missing days."""
    return (uniforms >= level) & observed

"""What every multilevel test starts from: the cell of each day, between one VaR and the next."""

from collections.abc import Callable, Sequence

import numpy as np

from backtests.exceptions import (
    Cells,
    cell_counts,
    cell_probabilities,
    exceptions_at,
    null_cells,
)
from backtests.montecarlo import Sampling
from backtests.result import Outcome, direction_of
from backtests.series import Floats, Series, well_filled

SOURCE = "Leccadito, Boffelli and Urga (2014)"
INPUTS = "P&L and VaR at each level, or PITs"
USUAL_LEVELS = (0.95, 0.975, 0.99)


def default_levels(series: Series) -> Sequence[float]:
    """The paper's three, unless the bank sent VaR at several levels that lack one of those."""
    own = well_filled(series.var) if series.pnl is not None else []
    has_usual = set(USUAL_LEVELS) <= {round(level, 6) for level in own}
    enough = 2 if series.pit is not None else 1
    return own if len(own) >= enough and not has_usual else USUAL_LEVELS


class Sample:
    def __init__(self, series: Series, levels: Sequence[float] | None) -> None:
        self.levels = tuple(levels or default_levels(series))
        found = exceptions_at(series, self.levels)
        self.cells, self.observed, self.n, self.source = (
            found.cells,
            found.observed,
            found.n,
            found.source,
        )
        self.theta = cell_probabilities(self.levels)
        self.kinds = len(self.theta)

    def counts(self, cells: Cells) -> Floats:
        return cell_counts(cells, self.kinds, self.n).astype(float)

    def outcome(
        self,
        sampling: Sampling,
        statistic: Callable[[Cells], Floats],
        identity: tuple[object, ...],
        asymptotic: Callable[[float], float],
        *,
        lagged: bool,
        tests_coverage: bool = True,
    ) -> Outcome:
        """Apply `statistic` to the data and to the null. Without lags, where the gaps lie is immaterial."""
        (value,), (counts,) = statistic(self.cells), self.counts(self.cells)
        days = self.observed if lagged else np.ones(self.n, dtype=bool)
        finite = sampling.monte_carlo(
            value,
            lambda u: statistic(null_cells(u, self.levels, days)),
            (*identity, self.levels),
            days,
            8 * self.kinds**2,
        )
        excess = (counts - self.n * self.theta) @ np.arange(self.kinds)
        details = {
            "levels": self.levels,
            "cells": counts.astype(int),
            "expected": self.n * self.theta,
        }
        direction = direction_of(round(excess, 9)) if tests_coverage else None
        return Outcome(
            self.n,
            value,
            finite,
            asymptotic(value),
            direction,
            details | {"source": self.source},
        )

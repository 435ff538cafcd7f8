"""The cell of each day, which every multilevel test starts from."""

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
    """Return the confidence levels to test if the caller chose none.

    They are the paper's three, unless the bank sent P&L and VaR at levels that lack one
    of those. Then the bank's own levels are used, except that a single one gives way to
    PITs, which can serve all three.
    """
    if series.pnl is None:
        return USUAL_LEVELS
    submitted = well_filled(series.var)
    has_usual = set(USUAL_LEVELS) <= {round(level, 6) for level in submitted}
    if has_usual or not submitted:
        return USUAL_LEVELS
    if len(submitted) == 1 and series.pit is not None:
        return USUAL_LEVELS
    return submitted


class Sample:
    """A portfolio's days, sorted into cells by how many VaRs their loss went past.

    `cells` has the shape (1, days). `observed` marks the `n` days that have the inputs,
    and `source` says whether those are VaR or PITs. `theta` holds the probability of
    each cell, and `kinds` is the number of cells.
    """

    def __init__(self, series: Series, levels: Sequence[float] | None) -> None:
        self.levels = tuple(levels or default_levels(series))
        exceptions = exceptions_at(series, self.levels)
        self.cells = exceptions.cells
        self.observed = exceptions.observed
        self.n = exceptions.n
        self.source = exceptions.source
        self.reads = exceptions.reads
        self.theta = cell_probabilities(self.levels)
        self.kinds = len(self.theta)

    def counts(self, cells: Cells) -> Floats:
        """Return the number of observed days in each cell, of shape (batch, kinds)."""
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
        """Apply `statistic` to the data and to simulated correct models, and rank it.

        `identity` names the null distribution, apart from its levels and days.
        `asymptotic` turns the statistic into a p-value. Only a `lagged` statistic
        depends on where the missing days lie, and only one that `tests_coverage` has a
        direction.
        """
        (value,) = statistic(self.cells)
        (counts,) = self.counts(self.cells)
        if lagged:
            days = self.observed
        else:
            days = np.ones(self.n, dtype=bool)
        finite = sampling.monte_carlo(
            value,
            lambda uniforms: statistic(null_cells(uniforms, self.levels, days)),
            (*identity, self.levels),
            days,
            footprint=8 * self.kinds**2,
        )
        expected = self.n * self.theta
        direction = None
        if tests_coverage:
            excess_exceptions = (counts - expected) @ np.arange(self.kinds)
            direction = direction_of(round(excess_exceptions, 9))
        details = {
            "levels": self.levels,
            "cells": counts.astype(int),
            "expected": expected,
            "source": self.source,
        }
        return Outcome(
            self.n,
            value,
            finite,
            asymptotic(value),
            direction,
            details,
            reads=self.reads,
        )

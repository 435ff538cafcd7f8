"""Losses regressed on VaR at several levels: equation (4) of Couperier and Leymarie."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from backtests.regression.forecasts import Regressor, unit_of
from backtests.result import NotApplicable
from backtests.series import (
    LEVEL_TOLERANCE,
    Floats,
    Series,
    percent,
    present,
    well_filled,
)

SOURCE = "Couperier and Leymarie (2019)"
ES_LEVEL = 0.975
# A level needs one expected exception, give or take the rounding of the level.
_NEARLY_ONE = 1 - 1e-3


@dataclass(frozen=True)
class Estimate:
    """The estimates for a batch of samples.

    `coefficients` holds each level's intercept and slope: (draws, levels, 2).
    `covariances` is as `sandwich` returns it.
    """

    coefficients: Floats
    covariances: Floats


def tail_levels(series: Series) -> list[float]:
    """Return the levels of VaR from 97.5% up, without those that are sparse.

    Levels too deep for one day to lie beyond them are left out too, unless all are.
    """
    tail = {
        level: var
        for level, var in series.var.items()
        if level > ES_LEVEL - LEVEL_TOLERANCE
    }
    levels = well_filled(tail)
    within_reach = []
    for level in levels:
        expected_exceptions = present(tail[level]).sum() * (1 - level)
        if expected_exceptions > _NEARLY_ONE:
            within_reach.append(level)
    return within_reach or levels


class QuantileModel:
    """The quantile regressions of one series, on the days that have every input.

    Amounts are divided by the P&L's standard deviation, `unit`. The solver fits the
    lower tail of the P&L `y` on `x`, which is each level's `var` scaled to [0, 1]. A
    "line" is an intercept and slope in those terms: `lines` are the data's own, and
    `null_lines` those of a correct model. "Coefficients" are those of loss on VaR.
    """

    def __init__(self, series: Series, levels: Sequence[float] | None) -> None:
        pnl = series.need_pnl()
        self.levels = list(levels or tail_levels(series))
        if not self.levels:
            raise NotApplicable(f"needs VaR at {percent(ES_LEVEL)} or above")
        forecasts = [series.need_var(level) for level in self.levels]
        self.used = present(pnl, *forecasts)
        self.n = int(self.used.sum())
        self.unit = unit_of(pnl[self.used])
        self.taus = 1 - np.array(self.levels)
        if self.n * self.taus.min() < _NEARLY_ONE:
            raise NotApplicable(
                f"needs {1 / self.taus.min():.0f} days at {percent(self.levels[-1])}",
                self.n,
            )
        self.y = pnl[None, self.used] / self.unit
        self.var = np.ascontiguousarray(np.array(forecasts)[:, self.used] / self.unit)
        regressors = [Regressor.of(row) for row in self.var]
        if not all(regressor.span for regressor in regressors):
            raise NotApplicable(
                "a VaR forecast is constant, so it has no slope", self.n
            )
        self.x = np.array([regressor.s for regressor in regressors])
        self._low = np.array([regressor.low for regressor in regressors])
        self._span = np.array([regressor.span for regressor in regressors])
        self.ones = np.ones((1, self.n))  # the weights that count each day once
        self.null_lines = -np.stack([self._low, self._span], axis=1)
        self.lines = self.fit(self.y, self.ones, self.null_lines)[0]

    def fit(
        self, y: Floats, weights: Floats, start: Floats, taus: Floats | None = None
    ) -> Floats:
        """Return the line of each draw at each level, searching from `start`."""
        from backtests.regression.compiled.multi_quantile import fit_levels

        if taus is None:
            taus = self.taus
        return fit_levels(self.x, y, weights, taus, start)

    def coefficients(self, lines: Floats) -> Floats:
        """Return the intercepts and slopes of loss on VaR, given lines of P&L on x."""
        slopes = -lines[..., 1] / self._span
        intercepts = -lines[..., 0] - slopes * self._low
        return np.stack([intercepts, slopes], axis=-1)

    def qml(
        self, y: Floats, weights: Floats, start: Floats, bandwidth: float
    ) -> Estimate:
        """Return the estimate from a separate fit at each level."""
        from backtests.regression.compiled.multi_quantile import sandwich

        lines = self.fit(y, weights, start)
        covariances = sandwich(
            self.x, self.var, y, weights, self.taus, lines, bandwidth
        )
        return Estimate(self.coefficients(lines), covariances)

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


@dataclass(frozen=True)
class Estimate:
    """For a batch: (intercept, slope) at each level, and covariances as `sandwich` returns them."""

    coefficients: Floats
    covariances: Floats


def tail_levels(series: Series) -> list[float]:
    """From 97.5% up, without those that are sparse or too deep for one day to lie beyond them."""
    tail = {
        level: var
        for level, var in series.var.items()
        if level > ES_LEVEL - LEVEL_TOLERANCE
    }
    levels = well_filled(tail)
    return [
        level for level in levels if present(tail[level]).sum() * (1 - level) > 1 - 1e-3
    ] or levels


class QuantileModel:
    """Amounts are divided by the P&L's standard deviation, `unit`. The solver fits the lower tail of P&L."""

    def __init__(self, series: Series, levels: Sequence[float] | None) -> None:
        pnl = series.need_pnl()
        self.levels = list(levels or tail_levels(series))
        if not self.levels:
            raise NotApplicable(f"needs VaR at {percent(ES_LEVEL)} or above")
        forecasts = [series.need_var(level) for level in self.levels]
        self.used = present(pnl, *forecasts)
        self.n, self.unit = int(self.used.sum()), unit_of(pnl[self.used])
        self.taus = 1 - np.array(self.levels)
        if self.n * self.taus.min() < 1 - 1e-3:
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
        self._low, self._span = np.array(
            [(regressor.low, regressor.span) for regressor in regressors]
        ).T
        self.ones = np.ones((1, self.n))
        self.null_lines = -np.stack([self._low, self._span], axis=1)
        self.lines = self.fit(self.y, self.ones, self.null_lines)[0]

    def fit(
        self, y: Floats, weights: Floats, start: Floats, taus: Floats | None = None
    ) -> Floats:
        from backtests.regression.compiled.multi_quantile import fit_levels

        return fit_levels(
            self.x, y, weights, self.taus if taus is None else taus, start
        )

    def coefficients(self, lines: Floats) -> Floats:
        """From lines of P&L on x to (intercept, slope) of loss on VaR."""
        slopes = -lines[..., 1] / self._span
        return np.stack([-lines[..., 0] - slopes * self._low, slopes], axis=-1)

    def qml(
        self, y: Floats, weights: Floats, start: Floats, bandwidth: float
    ) -> Estimate:
        from backtests.regression.compiled.multi_quantile import sandwich

        lines = self.fit(y, weights, start)
        return Estimate(
            self.coefficients(lines),
            sandwich(self.x, self.var, y, weights, self.taus, lines, bandwidth),
        )

"""The exceedance residual test (appendix C.1 of Bayer and Dimitriadis)."""

from collections.abc import Iterator
from typing import Annotated

import numpy as np

from backtests.catalogue import Question, method
from backtests.checkpoints import batches
from backtests.laws import normal_tail, oriented
from backtests.montecarlo import Sampling, Simulation
from backtests.parameters import Alternative, Level, flag
from backtests.reads import LOSS_SIZES
from backtests.regression.forecasts import (
    Forecasts,
    draws_of,
    forecasts_of,
    size_warning,
)
from backtests.result import NotApplicable, Outcome, PValue, direction_of
from backtests.series import Floats, Series

# Fewer residuals have too few resamples: with two, the centred bootstrap rejects every
# time.
MIN_TO_BOOTSTRAP = 5
# A resample is only a handful of numbers, and the centre of their heavy-tailed t needs
# many.
DRAWS = 9999


def _t_statistic(residuals: Floats) -> Floats:
    """Return the t statistic of each row, or NaN if its residuals are all the same."""
    count = residuals.shape[1]
    spread = residuals.std(axis=1, ddof=1)
    spread = np.where(spread > 1e-9, spread, np.nan)
    return np.asarray(residuals.mean(axis=1) * np.sqrt(count) / spread)


def _simulation(
    data: Forecasts, residuals: Floats, gaps: Floats, rng: np.random.Generator
) -> Simulation:
    """Return the t statistics of the residuals, and then of samples like them.

    The samples are resamples if there are enough residuals, and else come from a
    correct model. `gaps` is ES minus VaR on the same days, in the residuals' units.
    """
    count = len(residuals)

    def draw(draws: int) -> Iterator[Floats]:
        for size in batches(draws, count):
            if count >= MIN_TO_BOOTSTRAP:
                samples = residuals.take(rng.integers(count, size=(size, count)))
            else:
                depths = data.reference.depths(rng, data.tau, (size, count))
                samples = gaps * (1 - depths)
            yield _t_statistic(samples)

    return Simulation(_t_statistic(residuals[None]).reshape(()), draw)


@method(
    "Exceedance residual test",
    Question.SHORTFALL,
    inputs=(
        "P&L, and VaR and ES at one level; the standardized form also the volatility"
    ),
    hypothesis="On days of exceptions, the loss equals ES on average.",
    source="McNeil and Frey (2000)",
)
def exceedance_residual(
    series: Series,
    sampling: Sampling,
    standardized: Annotated[
        bool, flag("Divide each residual by the day's volatility")
    ] = False,
    alternative: Alternative = "two_sided",
    level: Level = 0.975,
) -> Outcome:
    """Averages ES minus the loss over the days of exceptions. Below 0, ES was too
    small.
    """
    data = forecasts_of(series, level, var=True, volatility=standardized)
    hits = data.y < data.v
    residuals = (data.y - data.e)[hits]
    gaps = (data.v - data.e)[hits]
    if standardized:
        residuals = residuals / data.sigma[hits]
        gaps = gaps / data.sigma[hits]
    count = len(residuals)
    too_few = "needs two exceptions of different sizes"
    if count < 2:
        raise NotApplicable(too_few, data.n)
    (value,) = _t_statistic(residuals[None])
    if np.isnan(value):
        raise NotApplicable(too_few, data.n)
    observed = float(oriented(-value, alternative))

    def p_value(draws: int) -> PValue:
        simulation = series.remember(
            "residuals",
            (standardized, level, sampling.seed),
            lambda: _simulation(data, residuals, gaps, sampling.generator()),
        )
        null = simulation.rows(draws)[1:]
        if count < MIN_TO_BOOTSTRAP:
            return sampling.rank(
                observed,
                oriented(-null, alternative),
                "monte_carlo",
                reference_law=str(data.reference),
            )
        centre = np.nansum(null) / max(np.sum(~np.isnan(null)), 1)
        centred = oriented(centre - null, alternative)
        return sampling.rank(observed, centred, "bootstrap")

    draws = draws_of(sampling, DRAWS)
    finite = None
    if draws:
        finite = sampling.in_stages(p_value, draws)
    is_oversized = not draws and alternative == "two_sided" and count < 50
    return Outcome(
        n=data.n,
        statistic=value,
        finite=finite,
        asymptotic=normal_tail(-value, alternative),
        direction=direction_of(-value),
        details={"exceptions": count} | size_warning(is_oversized),
        reads=LOSS_SIZES,
    )

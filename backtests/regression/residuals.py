"""The exceedance residual test (appendix C.1 of Bayer and Dimitriadis)."""

from typing import Annotated

import numpy as np

from backtests.catalogue import Question, method
from backtests.checkpoints import batches
from backtests.laws import normal_tail, oriented
from backtests.montecarlo import Sampling, Simulation
from backtests.parameters import Alternative, Level, flag
from backtests.regression.forecasts import draws_of, forecasts_of, size_warning
from backtests.result import NotApplicable, Outcome, PValue, direction_of
from backtests.series import Floats, Series

# Fewer residuals have too few resamples: with two, the centred bootstrap rejects every time.
MIN_TO_BOOTSTRAP = 5
# A resample is only a handful of numbers, and the centre of their heavy-tailed t needs many.
DRAWS = 9999


def _t_statistic(residuals: Floats) -> Floats:
    """NaN where a sample's residuals are all the same."""
    spread = residuals.std(axis=1, ddof=1)
    return np.asarray(
        residuals.mean(axis=1)
        * np.sqrt(residuals.shape[1])
        / np.where(spread > 1e-9, spread, np.nan)
    )


@method(
    "Exceedance residual test",
    Question.SHORTFALL,
    inputs="P&L, and VaR and ES at one level; the standardized form also the volatility",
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
    """Averages ES minus the loss over the days of exceptions. Below 0, ES was too small."""
    data = forecasts_of(series, level, var=True, volatility=standardized)
    hits = data.y < data.v
    count, scale = int(hits.sum()), data.sigma[hits] if standardized else 1.0
    residuals = (data.y - data.e)[hits] / scale
    if count < 2 or np.isnan(value := _t_statistic(residuals[None])[0]):
        raise NotApplicable("needs two exceptions of different sizes", data.n)

    extreme, draws = float(oriented(-value, alternative)), draws_of(sampling, DRAWS)

    def simulate() -> Simulation:
        rng, room = sampling.generator(), (data.v - data.e)[hits] / scale

        def sample(size: int) -> Floats:
            if count >= MIN_TO_BOOTSTRAP:
                return residuals.take(rng.integers(count, size=(size, count)))
            return np.asarray(
                room * (1 - data.reference.depths(rng, data.tau, (size, count)))
            )

        return Simulation(
            np.array(value),
            lambda more: map(_t_statistic, map(sample, batches(more, count))),
        )

    def p_value(used: int) -> PValue:
        null = series.remember(
            "residuals", (standardized, level, sampling.seed), simulate
        ).rows(used)[1:]
        if count < MIN_TO_BOOTSTRAP:
            return sampling.rank(
                extreme,
                oriented(-null, alternative),
                "monte_carlo",
                reference_law=str(data.reference),
            )
        centre = np.nansum(null) / max(np.sum(~np.isnan(null)), 1)
        return sampling.rank(extreme, oriented(centre - null, alternative), "bootstrap")

    return Outcome(
        data.n,
        value,
        sampling.in_stages(p_value, draws) if draws else None,
        normal_tail(-value, alternative),
        direction_of(-value),
        {"exceptions": count}
        | size_warning(not draws and alternative == "two_sided" and count < 50),
    )

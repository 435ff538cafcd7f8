"""The ES regression backtests. Equation numbers are those of Bayer and Dimitriadis (2019)."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Annotated, Any

import numpy as np
from scipy import special

from backtests.catalogue import Question, method
from backtests.checkpoints import batches
from backtests.laws import chi2_tail, normal_tail, oriented
from backtests.montecarlo import Sampling, Simulation, distances
from backtests.parameters import Alternative, Level, choice
from backtests.regression.forecasts import (
    Forecasts,
    Regressor,
    draws_of,
    forecasts_of,
    size_warning,
)
from backtests.result import (
    NotApplicable,
    Outcome,
    ParameterError,
    PValue,
    direction_of,
)
from backtests.series import Floats, Ints, Series

# The factor in (2.27). The theorem has 2; the authors' package, which users compare with, computes with 1.
FACTORS = {"robust": 1.0, "robust_theorem": 2.0, "classical": 0.0}
NO_COVARIANCE = -1.0  # in place of a factor, it saves half the time of a fit


def hall_sheather(n: int, tau: float) -> float:
    """The density's bandwidth. Under about 150 days at 97.5% it would pass τ, so it is held inside."""
    q = special.ndtri(tau)
    h = (
        special.ndtri(0.975) ** 2
        * 1.5
        * np.exp(-q * q)
        / (2 * np.pi)
        / (2 * q * q + 1)
        / n
    ) ** (1 / 3)
    return float(min(h, 0.95 * tau))


@dataclass(frozen=True)
class Regression:
    """One version's response, y − offset, and its regressors for the quantile and for ES."""

    data: Forecasts
    offset: Floats
    quantile: Regressor
    shortfall: Regressor
    factor: float

    @classmethod
    def of(cls, data: Forecasts, version: str, covariance: str) -> "Regression":
        nothing = np.zeros(data.n)
        offset, quantile, shortfall = {
            "strict": (nothing, data.e, data.e),  # (2.11)
            "auxiliary": (nothing, data.v, data.e),  # (2.8)
            "intercept": (data.e, data.e, nothing),  # as the authors' package has it
            "intercept_only": (data.e, nothing, nothing),  # (2.14)
        }[version]
        return cls(
            data,
            offset,
            Regressor.of(quantile),
            Regressor.of(shortfall),
            FACTORS[covariance],
        )

    def fit(self, y: Floats, days: Ints | None = None) -> Floats:
        """A row of `joint_regressions` for each sample of returns, or each resample of `days`."""
        from backtests.regression.compiled.joint import joint_regressions

        response, sv, sw = (
            y - self.offset,
            self.quantile.s[None],
            self.shortfall.s[None],
        )
        if days is not None:
            response, sv, sw = response.take(days), sv.take(days), sw.take(days)
        # Any guess leads to the same fit, and a good one is quicker. A correct VaR is near 0.78 ES.
        guess = 0.78 * self.data.e - self.offset
        low, high = guess[self.quantile.s.argmin()], guess[self.quantile.s.argmax()]
        h = hall_sheather(self.data.n, self.data.tau)
        return joint_regressions(
            response, sv, sw, self.data.tau, h, self.factor, low, high - low
        )

    def statistic(self, fits: Floats, centre: Floats) -> Floats:
        """The Wald statistic (2.13); with an intercept alone, a t score, positive for understated ES."""
        (d0, d1), (v00, v01, v11) = (fits[:, 2:4] - centre).T, fits[:, 4:].T
        with np.errstate(invalid="ignore", divide="ignore"):
            if self.shortfall.span:
                value = (v11 * d0**2 - 2 * v01 * d0 * d1 + v00 * d1**2) / (
                    v00 * v11 - v01**2
                )
            else:
                value = -d0 / np.sqrt(v00)
        return np.where(np.isfinite(value), value, np.nan)

    @property
    def null_line(self) -> Floats:
        return np.array([self.shortfall.low, self.shortfall.span])

    def resampled(self, fit: Floats, rng: np.random.Generator, draws: int) -> Floats:
        """The statistic on the data, then on each resample of its days."""
        return self.simulation(fit, rng, "pairs")(draws)

    def simulated(self, fit: Floats, rng: np.random.Generator, draws: int) -> Floats:
        """The data's value, then each correct model's, with the covariance that the fits have over all.

        Each sample's own covariance is so erratic on one year that it would hide an ES half the true one.
        """
        return self.simulation(fit, rng, "simulated")(draws)

    def simulation(
        self, fit: Floats, rng: np.random.Generator, how: str
    ) -> Callable[[int], Floats]:
        """Either of the two, for any number of draws. No draw is made twice."""
        data, bare = self.data, replace(self, factor=NO_COVARIANCE)

        def resample(draws: int) -> Iterator[Floats]:
            for size in batches(draws, data.n):
                yield self.statistic(
                    self.fit(data.y, rng.integers(data.n, size=(size, data.n))),
                    fit[2:4],
                )

        if how == "pairs":
            return Simulation(
                self.statistic(fit[None], self.null_line).reshape(()), resample
            ).rows
        fits = Simulation(
            fit, lambda draws: map(bare.fit, data.null_returns(rng, draws))
        )

        def compared(draws: int) -> Floats:
            lines = fits.rows(draws)[:, 2:4]
            return (
                distances(lines)
                if self.shortfall.span
                else np.nanmean(lines[:, 0]) - lines[:, 0]
            )

        return compared

    def describe(self, fit: Floats) -> dict[str, Any]:
        """The coefficients on the forecasts themselves, with intercepts in the P&L's units and sign."""

        def basis(regressor: Regressor) -> Floats:
            unit, low, span = self.data.unit, regressor.low, regressor.span
            return np.array(
                [[unit, -unit * low / span], [0, 1 / span]] if span else [[unit, 0]]
            )

        to_es, omega = basis(self.shortfall), fit[[4, 5, 5, 6]].reshape(2, 2)
        variances = np.diag(to_es @ omega @ to_es.T)
        details = {
            "quantile_coefficients": basis(self.quantile) @ fit[:2],
            "es_coefficients": to_es @ fit[2:4],
            "es_standard_errors": np.sqrt(np.where(variances >= 0, variances, np.nan)),
        }
        if self.shortfall.span and np.linalg.eigvalsh(omega)[0] <= 0:
            return details | {
                "note": "The robust covariance estimate is not positive definite on these days."
            }
        return details


@method(
    "ES regression test",
    Question.SHORTFALL,
    inputs="P&L and ES; the auxiliary version also VaR at the same level",
    hypothesis="Regressing the P&L's ES on its forecast gives intercept 0 and slope 1.",
    source="Bayer and Dimitriadis (2019)",
)
def esr(
    series: Series,
    sampling: Sampling,
    version: Annotated[
        str,
        choice(
            "Which regression", "strict", "auxiliary", "intercept", "intercept_only"
        ),
    ] = "strict",
    covariance: Annotated[str, choice("The covariance estimator", *FACTORS)] = "robust",
    alternative: Alternative = "two_sided",
    level: Level = 0.975,
    resampling: Annotated[
        str,
        choice(
            "Simulate the null from the forecasts, or resample days",
            "simulated",
            "pairs",
        ),
    ] = "simulated",
) -> Outcome:
    """Regresses the size of tail losses on the ES forecast, and asks whether the two agree."""
    joint = version in ("strict", "auxiliary")
    if joint and alternative != "two_sided":
        raise ParameterError("esr: only the intercept versions have a one-sided form")
    data = forecasts_of(series, level, var=version == "auxiliary")
    if data.n * data.tau < 2:
        raise NotApplicable(
            f"needs {np.ceil(round(2 / data.tau, 6)):.0f} days, so that two lie in the tail",
            data.n,
        )
    regression = Regression.of(data, version, covariance)
    if joint and not regression.shortfall.span:
        raise NotApplicable(
            "the ES forecast is constant, so it has no slope; the intercept version applies",
            data.n,
        )
    fits = regression.fit(data.y[None])
    (fit,), (value,) = fits, regression.statistic(fits, regression.null_line)
    if np.isnan(value):
        raise NotApplicable(
            f"the regression or its {covariance} covariance is degenerate on these days",
            data.n,
        )

    finite, draws = None, draws_of(sampling)
    if draws:
        choices = version, covariance, level, resampling, draws, sampling.seed
        drawn = series.remember(
            "esr",
            choices,
            lambda: regression.simulation(fit, sampling.generator(), resampling),
        )

        def p_value(count: int) -> PValue:
            values = oriented(drawn(count), "understated" if joint else alternative)
            if resampling == "pairs":
                return sampling.rank(float(values[0]), values[1:], "bootstrap")
            return sampling.rank(
                float(values[0]),
                values[1:],
                "monte_carlo",
                reference_law=str(data.reference),
            )

        finite = sampling.in_stages(p_value, draws)
    gap = (regression.null_line - fit[2:4]) @ [1, regression.shortfall.s.mean()]
    asymptotic = chi2_tail(value, 2) if joint else normal_tail(value, alternative)
    oversized = (
        data.n < 2500
        and alternative == "two_sided"
        and (resampling == "pairs" or not draws)
    )
    return Outcome(
        data.n,
        value,
        finite,
        asymptotic,
        direction_of(gap),
        regression.describe(fit) | size_warning(oversized),
    )

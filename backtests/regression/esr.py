"""The ES regression backtests.

Equation numbers are those of Bayer and Dimitriadis (2019).
"""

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
from backtests.reads import LOSS_SIZES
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

# The factor in (2.27). The theorem has 2. The authors' package, which users compare
# with, computes with 1.
FACTORS = {"robust": 1.0, "robust_theorem": 2.0, "classical": 0.0}
NO_COVARIANCE = -1.0  # in place of a factor, it saves half the time of a fit

# The versions that test the slope as well as the intercept.
_JOINT_VERSIONS = ("strict", "auxiliary")
# The parts of a fit: two lines as (intercept, slope), and then the covariance of the ES
# line as (variance, covariance, variance).
_QUANTILE_LINE = slice(0, 2)
_ES_LINE = slice(2, 4)
_COVARIANCE = slice(4, 7)


def hall_sheather(n: int, tau: float) -> float:
    """Return Hall and Sheather's bandwidth for the density at the τ-quantile.

    Under about 150 days at 97.5% it would pass τ, so it is held inside.
    """
    q = special.ndtri(tau)
    z = special.ndtri(0.975)
    cube = z**2 * 1.5 * np.exp(-q * q) / (2 * np.pi) / (2 * q * q + 1) / n
    return float(min(cube ** (1 / 3), 0.95 * tau))


@dataclass(frozen=True)
class Regression:
    """One version of the joint regression of the quantile and ES.

    Its response is y − offset. `quantile` and `shortfall` are the two regressors, and
    `factor` selects the covariance estimator.
    """

    data: Forecasts
    offset: Floats
    quantile: Regressor
    shortfall: Regressor
    factor: float

    @classmethod
    def of(cls, data: Forecasts, version: str, covariance: str) -> "Regression":
        """Return the named version, with the named covariance estimator."""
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
        """Return a row of `joint_regressions` for each sample of returns in `y`.

        With `days`, `y` is one sample, and each row of `days` picks a resample of it.
        """
        from backtests.regression.compiled.joint import joint_regressions

        response = y - self.offset
        sv = self.quantile.s[None]
        sw = self.shortfall.s[None]
        if days is not None:
            response = response.take(days)
            sv = sv.take(days)
            sw = sw.take(days)
        # Any guess leads to the same fit, and a good one is quicker. A correct VaR is
        # near 0.78 ES.
        guess = 0.78 * self.data.e - self.offset
        intercept = guess[self.quantile.s.argmin()]
        slope = guess[self.quantile.s.argmax()] - intercept
        bandwidth = hall_sheather(self.data.n, self.data.tau)
        return joint_regressions(
            response, sv, sw, self.data.tau, bandwidth, self.factor, intercept, slope
        )

    def statistic(self, fits: Floats, centre: Floats) -> Floats:
        """Return each fit's Wald statistic (2.13) against the ES line `centre`.

        With an intercept alone it is a t score, which is positive for understated ES.
        It is NaN for a degenerate fit.
        """
        d0, d1 = (fits[:, _ES_LINE] - centre).T
        v00, v01, v11 = fits[:, _COVARIANCE].T
        with np.errstate(invalid="ignore", divide="ignore"):
            if self.shortfall.span:
                determinant = v00 * v11 - v01**2
                value = (v11 * d0**2 - 2 * v01 * d0 * d1 + v00 * d1**2) / determinant
            else:
                value = -d0 / np.sqrt(v00)
        return np.where(np.isfinite(value), value, np.nan)

    @property
    def null_line(self) -> Floats:
        """Return the intercept and slope that a correct model has on `shortfall.s`."""
        return np.array([self.shortfall.low, self.shortfall.span])

    def resampled(self, fit: Floats, rng: np.random.Generator, draws: int) -> Floats:
        """Return the statistic on the data, and then on each resample of its days."""
        return self.simulation(fit, rng, "pairs")(draws)

    def simulated(self, fit: Floats, rng: np.random.Generator, draws: int) -> Floats:
        """Return the data's value, and then that of each simulated correct model.

        All use the covariance that the fits have over the draws. Each sample's own is
        so erratic on one year that it would hide an ES half the true one.
        """
        return self.simulation(fit, rng, "simulated")(draws)

    def simulation(
        self, fit: Floats, rng: np.random.Generator, how: str
    ) -> Callable[[int], Floats]:
        """Return a function that gives the values to rank for any number of draws.

        They are those of `resampled` if `how` is "pairs", and else of `simulated`. No
        draw is made twice.
        """
        if how == "pairs":
            return self._pairs_bootstrap(fit, rng)
        return self._null_simulation(fit, rng)

    def _pairs_bootstrap(
        self, fit: Floats, rng: np.random.Generator
    ) -> Callable[[int], Floats]:
        n = self.data.n

        def resample(draws: int) -> Iterator[Floats]:
            for size in batches(draws, n):
                fits = self.fit(self.data.y, rng.integers(n, size=(size, n)))
                yield self.statistic(fits, fit[_ES_LINE])

        observed = self.statistic(fit[None], self.null_line).reshape(())
        return Simulation(observed, resample).rows

    def _null_simulation(
        self, fit: Floats, rng: np.random.Generator
    ) -> Callable[[int], Floats]:
        without_covariance = replace(self, factor=NO_COVARIANCE)

        def simulate(draws: int) -> Iterator[Floats]:
            return map(without_covariance.fit, self.data.null_returns(rng, draws))

        fits = Simulation(fit, simulate)

        def compared(draws: int) -> Floats:
            lines = fits.rows(draws)[:, _ES_LINE]
            if self.shortfall.span:
                return distances(lines)
            intercepts = lines[:, 0]
            return np.asarray(np.nanmean(intercepts) - intercepts)

        return compared

    def _basis(self, regressor: Regressor) -> Floats:
        """Return the matrix that turns a line on `s` into one on the forecast."""
        unit = self.data.unit
        if not regressor.span:
            return np.array([[unit, 0]])
        shift = -unit * regressor.low / regressor.span
        return np.array([[unit, shift], [0, 1 / regressor.span]])

    def describe(self, fit: Floats) -> dict[str, Any]:
        """Return the coefficients on the forecasts themselves, for a result's details.

        The intercepts are in the P&L's units and sign.
        """
        v00, v01, v11 = fit[_COVARIANCE]
        covariance = np.array([[v00, v01], [v01, v11]])
        to_es = self._basis(self.shortfall)
        variances = np.diag(to_es @ covariance @ to_es.T)
        details: dict[str, Any] = {
            "quantile_coefficients": self._basis(self.quantile) @ fit[_QUANTILE_LINE],
            "es_coefficients": to_es @ fit[_ES_LINE],
            "es_standard_errors": np.sqrt(np.where(variances >= 0, variances, np.nan)),
        }
        if self.shortfall.span and np.linalg.eigvalsh(covariance)[0] <= 0:
            details["note"] = (
                "The robust covariance estimate is not positive definite on these days."
            )
        return details


def _checked_regression(data: Forecasts, version: str, covariance: str) -> Regression:
    """Return the regression, or raise `NotApplicable` if the data cannot support it."""
    if data.n * data.tau < 2:
        days = np.ceil(round(2 / data.tau, 6))
        raise NotApplicable(
            f"needs {days:.0f} days, so that two lie in the tail", data.n
        )
    regression = Regression.of(data, version, covariance)
    if version in _JOINT_VERSIONS and not regression.shortfall.span:
        raise NotApplicable(
            "the ES forecast is constant, so it has no slope; "
            "the intercept version applies",
            data.n,
        )
    return regression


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
    """Regresses the size of tail losses on the ES forecast, and asks whether the two
    agree.
    """
    is_joint = version in _JOINT_VERSIONS
    if is_joint and alternative != "two_sided":
        raise ParameterError("esr: only the intercept versions have a one-sided form")
    data = forecasts_of(series, level, var=version == "auxiliary")
    regression = _checked_regression(data, version, covariance)
    fits = regression.fit(data.y[None])
    (fit,) = fits
    (value,) = regression.statistic(fits, regression.null_line)
    if np.isnan(value):
        raise NotApplicable(
            f"the regression or its {covariance} covariance is degenerate "
            "on these days",
            data.n,
        )
    draws = draws_of(sampling)

    def p_value(count: int) -> PValue:
        simulation = series.remember(
            "esr",
            (version, covariance, level, resampling, draws, sampling.seed),
            lambda: regression.simulation(fit, sampling.generator(), resampling),
        )
        values = simulation(count)
        if not is_joint:  # a joint statistic has no sign
            values = oriented(values, alternative)
        observed = float(values[0])
        if resampling == "pairs":
            return sampling.rank(observed, values[1:], "bootstrap")
        return sampling.rank(
            observed, values[1:], "monte_carlo", reference_law=str(data.reference)
        )

    finite = None
    if draws:
        finite = sampling.in_stages(p_value, draws)
    if is_joint:
        asymptotic = chi2_tail(value, 2)
    else:
        asymptotic = normal_tail(value, alternative)
    average_day = [1, regression.shortfall.s.mean()]
    excess_risk = (regression.null_line - fit[_ES_LINE]) @ average_day
    is_simulated = draws > 0 and resampling != "pairs"
    is_oversized = data.n < 2500 and alternative == "two_sided" and not is_simulated
    return Outcome(
        n=data.n,
        statistic=value,
        finite=finite,
        asymptotic=asymptotic,
        direction=direction_of(excess_risk),
        details=regression.describe(fit) | size_warning(is_oversized),
        reads=LOSS_SIZES,
    )

"""The multi-quantile backtests and the adjusted ES.

Equation numbers are those of Couperier and Leymarie (2019).
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Annotated, Any

import numpy as np

from backtests.catalogue import Question, method
from backtests.checkpoints import batches
from backtests.laws import chi2_tail
from backtests.montecarlo import Sampling, Simulation, distances
from backtests.parameters import Levels, choice, flag, number
from backtests.reads import LOSS_SIZES
from backtests.regression.extremal import extremal_tests
from backtests.regression.forecasts import draws_of, size_warning
from backtests.regression.quantile_model import SOURCE, Estimate, QuantileModel
from backtests.regression.reference import Reference
from backtests.regression.sur import sur
from backtests.result import (
    NotApplicable,
    Outcome,
    ParameterError,
    PValue,
    direction_of,
)
from backtests.series import Floats, Series, present

HYPOTHESES = ("J1", "J2", "I", "S")
NULL = np.array([0.0, 1.0])
# On 250 days the paper's pairs bootstrap rejects up to an eighth of correct models.
PAIRS_FROM = 500
ESTIMATORS = {"qml": QuantileModel.qml, "sur": sur}

# A table of statistics has a row for each level, and then one for their sum. It has a
# column for each of HYPOTHESES.
_SUM_OVER_LEVELS = -1
# The tests of one level, each with the hypothesis whose column it reads.
_LEVEL_HYPOTHESES = {"joint": "J2", "intercept": "I", "slope": "S"}
_DEGREES_OF_FREEDOM = {"J1": 1, "J2": 2, "I": 1, "S": 1}


def wald_statistics(estimate: Estimate, centre: Floats, to_scale: float) -> Floats:
    """Return the statistics (10) of HYPOTHESES, of shape (draws, levels + 1, 4).

    They are given level by level, and then for the coefficients' sum over levels.
    `centre` holds the coefficients under the null, and `to_scale` turns an intercept
    into units of the caller's `scale`.
    """
    gaps = estimate.coefficients - centre
    with_sum = np.concatenate([gaps, gaps.sum(axis=1, keepdims=True)], axis=1)
    d0, d1 = np.moveaxis(with_sum, -1, 0)
    v00, v01, v11 = np.moveaxis(estimate.covariances, -1, 0)
    determinant = v00 * v11 - v01**2
    with np.errstate(invalid="ignore", divide="ignore"):
        j1 = (to_scale * d0 + d1) ** 2 / (to_scale**2 * v00 + 2 * to_scale * v01 + v11)
        j2 = (v11 * d0**2 - 2 * v01 * d0 * d1 + v00 * d1**2) / determinant
        values = np.stack([j1, j2, d0**2 / v00, d1**2 / v11], axis=-1)
    is_defined = (determinant > 0)[..., None] & np.isfinite(values)
    return np.where(is_defined, values, np.nan)


def _null_distances(
    coefficients: Floats, to_scale: float, level: int, column: int
) -> Floats:
    """Return one of `wald_statistics`, but with the mean and covariance of the draws.

    On one year, each draw's own covariance is so erratic that even a VaR 70% too low
    would not stand out.
    """
    if level == _SUM_OVER_LEVELS:
        lines = coefficients.sum(axis=1)
    else:
        lines = coefficients[:, level]
    restrictions = {
        "J1": [[to_scale], [1.0]],
        "J2": [[1.0, 0.0], [0.0, 1.0]],
        "I": [[1.0], [0.0]],
        "S": [[0.0], [1.0]],
    }
    return distances(lines @ restrictions[HYPOTHESES[column]])


class _Undefined(Exception):
    """The data have no statistic at this level."""


@dataclass(frozen=True)
class Analysis:
    """One fit and one set of draws, which serve all four hypotheses and every level."""

    model: QuantileModel
    estimate: Estimate
    to_scale: float
    observed: Floats
    # What the p-values compare: the data's values, and then each draw's. A function
    # gives them for a number of draws, a level and a column.
    ranked: Floats | Callable[[int, int, int], Floats]
    reference: Reference | None  # None for the pairs bootstrap

    def p_value(self, sampling: Sampling, level: int, column: int) -> PValue | None:
        """Return the finite-sample p-value of `observed[level, column]`.

        It is None if the caller asked for no draws, or the data have no statistic.
        """

        def rank(draws: int) -> PValue:
            if callable(self.ranked):
                values = self.ranked(draws, level, column)
            else:
                values = self.ranked[:, level, column]
            observed = values[0]
            null = values[1:]
            if np.isnan(observed):
                raise _Undefined
            if self.reference:
                return sampling.rank(
                    observed, null, "monte_carlo", reference_law=str(self.reference)
                )
            return sampling.rank(observed, null, "bootstrap")

        draws = draws_of(sampling)
        if not draws:
            return None
        try:
            return sampling.in_stages(rank, draws)
        except _Undefined:
            return None


def _analyse(
    model: QuantileModel,
    estimator: str,
    scale: float | None,
    resampling: str,
    sampling: Sampling,
) -> Analysis:
    """Fit the model, and prepare the draws, which are made only when asked for."""
    from backtests.regression.compiled.multi_quantile import count_days

    to_scale = model.unit / (scale or model.unit)
    bandwidth = model.n ** (-1 / 7) / to_scale  # appendix C, in units of `scale`
    fit = ESTIMATORS[estimator]
    rng = sampling.generator()
    estimate = fit(model, model.y, model.ones, model.lines, bandwidth)
    (observed,) = wald_statistics(estimate, NULL, to_scale)

    is_long = model.n >= PAIRS_FROM
    if resampling == "pairs" or (resampling == "auto" and is_long):  # section 3.2

        def resample(draws: int) -> Iterator[Floats]:
            for size in batches(draws, model.n):
                weights = count_days(rng.random((size, model.n)))
                resampled = fit(model, model.y, weights, model.lines, bandwidth)
                yield wald_statistics(resampled, estimate.coefficients, to_scale)

        statistics = Simulation(observed, resample)

        def bootstrapped(draws: int, level: int, column: int) -> Floats:
            return statistics.rows(draws)[:, level, column]

        return Analysis(model, estimate, to_scale, observed, bootstrapped, None)

    reference = Reference.of(sampling.series)

    def simulate(draws: int) -> Iterator[Floats]:
        shocks = [reference.quantile(tau) for tau in model.taus]
        for y in reference.returns(rng, draws, shocks, -model.var):
            if estimator == "qml":  # its covariance is not needed
                yield model.coefficients(model.fit(y, model.ones, model.null_lines))
            else:
                simulated = fit(model, y, model.ones, model.null_lines, bandwidth)
                yield simulated.coefficients

    fits = Simulation(estimate.coefficients[0], simulate)

    def compared(draws: int, level: int, column: int) -> Floats:
        return _null_distances(fits.rows(draws), to_scale, level, column)

    return Analysis(model, estimate, to_scale, observed, compared, reference)


def _level_test(analysis: Analysis, sampling: Sampling, level: int) -> dict[str, Any]:
    """Return the p-values of the level with this index, from the analysis's draws.

    Where there is no finite-sample p-value, the asymptotic one takes its place.
    """
    test: dict[str, Any] = {}
    failed_draws = []
    for name, hypothesis in _LEVEL_HYPOTHESES.items():
        column = HYPOTHESES.index(hypothesis)
        finite = analysis.p_value(sampling, level, column)
        if finite:
            p_value = finite.value
            failed_draws.append(finite.details["failed_draws"])
        else:
            statistic = analysis.observed[level, column]
            p_value = chi2_tail(statistic, _DEGREES_OF_FREEDOM[hypothesis])
            failed_draws.append(draws_of(sampling))
        test[f"{name}_p_value"] = p_value
    test["failed_draws"] = max(failed_draws)
    return test


def _level_tests(
    analysis: Analysis, sampling: Sampling, how: str
) -> list[dict[str, Any]]:
    """Return the tests of each level on its own, for a result's details."""
    levels = analysis.model.levels
    draws = draws_of(sampling)
    if how == "extremal" and draws:
        tests = extremal_tests(analysis.model, sampling.generator(), draws)
        for test in tests:
            if "intercept_interval" in test:
                test["intercept_interval"] *= analysis.to_scale
    else:
        tests = [_level_test(analysis, sampling, index) for index in range(len(levels))]
    return [{"level": level, **test} for level, test in zip(levels, tests, strict=True)]


def _describe(analysis: Analysis) -> dict[str, Any]:
    """Return each level's coefficients and standard errors, for a result's details."""
    intercepts, slopes = analysis.estimate.coefficients[0].T
    variances = analysis.estimate.covariances[0, :_SUM_OVER_LEVELS, ::2]
    intercept_errors, slope_errors = np.sqrt(variances).T
    return {
        "levels": analysis.model.levels,
        "scale": analysis.model.unit / analysis.to_scale,
        "intercepts": intercepts * analysis.to_scale,
        "slopes": slopes,
        "intercept_standard_errors": intercept_errors * analysis.to_scale,
        "slope_standard_errors": slope_errors,
    }


def _is_oversized(analysis: Analysis, hypothesis: str, draws: int) -> bool:
    """Return whether the p-value was measured to reject too many correct models."""
    if draws and analysis.reference:
        return False
    if hypothesis == "S" or not draws:
        return analysis.model.n < 2500
    return analysis.model.n < PAIRS_FROM


@method(
    "Multi-quantile regression test",
    Question.SHORTFALL,
    inputs="P&L, and VaR at one or more levels from 97.5%",
    hypothesis=(
        "Summed over levels, intercepts are 0 (I), slopes are 1 each (S), both (J2), "
        "or their total is (J1)."
    ),
    source=SOURCE,
)
def multi_quantile(
    series: Series,
    sampling: Sampling,
    hypothesis: Annotated[str, choice("Which restriction to test", *HYPOTHESES)] = "J1",
    levels: Levels = None,
    estimator: Annotated[
        str, choice("Separate fits, or Jun and Pinkse's joint one", *ESTIMATORS)
    ] = "qml",
    scale: Annotated[
        float | None,
        number(
            "What amounts are divided by; by default the P&L's standard deviation",
            1e-30,
            1e30,
        ),
    ] = None,
    resampling: Annotated[
        str,
        choice(
            f"`auto` is `pairs` from {PAIRS_FROM} days, but never for S",
            "auto",
            "pairs",
            "simulated",
        ),
    ] = "auto",
    level_tests: Annotated[
        str,
        choice(
            "Test each level with the same draws, or by extremal subsampling",
            "bootstrap",
            "extremal",
        ),
    ] = "bootstrap",
) -> Outcome:
    """Regresses losses on the VaRs that make up ES, and asks whether each needs
    correcting.

    Intercepts are in units of `scale`.
    """
    if estimator == "sur" and level_tests == "extremal":
        raise ParameterError(
            "multi_quantile: extremal subsampling applies to the qml estimator only"
        )
    if resampling == "auto":
        is_short = present(series.need_pnl()).sum() < PAIRS_FROM
        # The pairs bootstrap of S stays oversized on many more days.
        if is_short or hypothesis == "S":
            resampling = "simulated"
    choices = (
        levels and tuple(levels),
        estimator,
        scale,
        resampling,
        sampling.draws,
        sampling.seed,
    )
    analysis = series.remember(
        "multi_quantile",
        choices,
        lambda: _analyse(
            QuantileModel(series, levels), estimator, scale, resampling, sampling
        ),
    )
    model = analysis.model
    column = HYPOTHESES.index(hypothesis)
    value = analysis.observed[_SUM_OVER_LEVELS, column]
    if np.isnan(value):
        raise NotApplicable(
            "the regression's covariance is singular on these days", model.n
        )

    details = _describe(analysis)
    details["level_tests"] = series.remember(
        "level_tests",
        (choices, level_tests, sampling.ties),
        lambda: _level_tests(analysis, sampling, level_tests),
    )
    details |= size_warning(_is_oversized(analysis, hypothesis, draws_of(sampling)))
    intercepts, slopes = analysis.estimate.coefficients[0].T
    excess_risk = np.sum(intercepts + (slopes - 1) * model.var.mean(axis=1))
    return Outcome(
        n=model.n,
        statistic=value,
        finite=analysis.p_value(sampling, _SUM_OVER_LEVELS, column),
        asymptotic=chi2_tail(value, _DEGREES_OF_FREEDOM[hypothesis]),
        direction=direction_of(excess_risk),
        details=details,
        reads=LOSS_SIZES,
    )


def _ratio(adjusted: Floats, forecast: Floats | None) -> float | None:
    """Return the ratio of the two sums, over the days that have both.

    It is None if there is no forecast, or if its sum is not positive.
    """
    if forecast is None:
        return None
    both = present(forecast, adjusted)
    total = forecast[both].sum()
    if total <= 0:
        return None
    return float(adjusted[both].sum() / total)


@method(
    "Adjusted ES",
    Question.SHORTFALL,
    inputs="P&L, and VaR at one or more levels from 97.5%",
    hypothesis="None: this is a correction of the forecast, and has no p-value.",
    source=SOURCE,
)
def adjusted_es(
    series: Series,
    levels: Levels = None,
    daily: Annotated[bool, flag("Include each day's values")] = True,
) -> Outcome:
    """What ES would have been with each VaR corrected by its regression on the losses.

    The adjusted ES of section 5.3 averages the corrected VaRs, as (2) averages the
    bank's own. Such an average falls short of ES, by about 16% for two levels of a t5
    law, and so does `ratio`, which is against the bank's ES. The statistic is the ratio
    of the two averages, which is 1 for a correct model.
    """
    model = QuantileModel(series, levels)
    intercepts, slopes = model.coefficients(model.lines).T
    corrected_var = intercepts[:, None] + slopes[:, None] * model.var
    adjusted = np.full(len(series), np.nan)
    adjusted[model.used] = model.unit * corrected_var.mean(axis=0)
    approximation = np.full(len(series), np.nan)
    approximation[model.used] = model.unit * model.var.mean(axis=0)

    details: dict[str, Any] = {
        "levels": model.levels,
        "ratio": _ratio(adjusted, series.es_at(model.levels[0])),
    }
    if daily:
        details |= {"adjusted_es": adjusted, "approximation": approximation}
    excess_risk = float(np.nansum(adjusted - approximation)) / model.unit
    return Outcome(
        n=model.n,
        statistic=_ratio(adjusted, approximation),
        direction=direction_of(excess_risk),
        details=details,
    )

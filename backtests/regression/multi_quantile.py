"""The multi-quantile backtests and the adjusted ES. Equation numbers are Couperier and Leymarie's."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from typing import Annotated, Any

import numpy as np

from backtests.catalogue import Question, method
from backtests.checkpoints import batches
from backtests.laws import chi2_tail
from backtests.montecarlo import Sampling, Simulation, distances
from backtests.parameters import Levels, choice, flag, number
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


def wald_statistics(estimate: Estimate, centre: Floats, to_scale: float) -> Floats:
    """(10) for HYPOTHESES, of shape (draws, levels + 1, 4): level by level, then summed over levels."""
    gaps = estimate.coefficients - centre
    d0, d1 = np.moveaxis(
        np.concatenate([gaps, gaps.sum(axis=1, keepdims=True)], axis=1), -1, 0
    )
    v00, v01, v11 = np.moveaxis(estimate.covariances, -1, 0)
    determinant = v00 * v11 - v01**2
    with np.errstate(invalid="ignore", divide="ignore"):
        j1 = (to_scale * d0 + d1) ** 2 / (to_scale**2 * v00 + 2 * to_scale * v01 + v11)
        j2 = (v11 * d0**2 - 2 * v01 * d0 * d1 + v00 * d1**2) / determinant
        values = np.stack([j1, j2, d0**2 / v00, d1**2 / v11], axis=-1)
    return np.where((determinant > 0)[..., None] & np.isfinite(values), values, np.nan)


def _null_distances(
    coefficients: Floats, to_scale: float, level: int, column: int
) -> Floats:
    """One of `wald_statistics`, but with the mean and covariance that the coefficients have over the draws.

    On one year, each draw's own covariance is so erratic that even a VaR 70% too low would not stand out.
    """
    lines = coefficients.sum(axis=1) if level == -1 else coefficients[:, level]
    return distances(
        lines @ ([[to_scale], [1.0]], np.eye(2), [[1.0], [0.0]], [[0.0], [1.0]])[column]
    )


@dataclass(frozen=True)
class Analysis:
    """One fit and one set of draws, which serve all four hypotheses and every level."""

    model: QuantileModel
    estimate: Estimate
    to_scale: float
    observed: Floats
    # What the p-values compare: the data's values, then each draw's. Or a function of draws, level, column.
    ranked: Floats | Callable[[int, int, int], Floats]
    reference: Reference | None  # None for the pairs bootstrap

    def p_value(self, sampling: Sampling, level: int, column: int) -> PValue | None:
        def rank(draws: int) -> PValue:
            values = (
                self.ranked(draws, level, column)
                if callable(self.ranked)
                else self.ranked[:, level, column]
            )
            if np.isnan(values[0]):
                raise _Undefined
            if self.reference:
                return sampling.rank(
                    values[0],
                    values[1:],
                    "monte_carlo",
                    reference_law=str(self.reference),
                )
            return sampling.rank(values[0], values[1:], "bootstrap")

        with suppress(_Undefined):
            return (
                sampling.in_stages(rank, draws)
                if (draws := draws_of(sampling))
                else None
            )
        return None


class _Undefined(Exception):
    """The data have no statistic at this level."""


def _analyse(
    model: QuantileModel,
    estimator: str,
    scale: float | None,
    resampling: str,
    sampling: Sampling,
) -> Analysis:
    from backtests.regression.compiled.multi_quantile import count_days

    to_scale = model.unit / (scale or model.unit)
    bandwidth = model.n ** (-1 / 7) / to_scale  # appendix C, in units of `scale`
    fit, rng = ESTIMATORS[estimator], sampling.generator()
    estimate = fit(model, model.y, model.ones, model.lines, bandwidth)
    (observed,) = wald_statistics(estimate, NULL, to_scale)
    if resampling == "pairs" or (
        resampling == "auto" and model.n >= PAIRS_FROM
    ):  # section 3.2

        def resample(draws: int) -> Iterator[Floats]:
            for size in batches(draws, model.n):
                each = fit(
                    model,
                    model.y,
                    count_days(rng.random((size, model.n))),
                    model.lines,
                    bandwidth,
                )
                yield wald_statistics(each, estimate.coefficients, to_scale)

        rows = Simulation(observed, resample).rows
        return Analysis(
            model,
            estimate,
            to_scale,
            observed,
            lambda n, *place: rows(n)[:, *place],
            None,
        )
    law = Reference.of(sampling.series)

    def simulate(draws: int) -> Iterator[Floats]:
        for y in law.returns(
            rng, draws, [law.quantile(tau) for tau in model.taus], -model.var
        ):
            if estimator == "qml":  # its covariance is not needed
                yield model.coefficients(model.fit(y, model.ones, model.null_lines))
            else:
                yield fit(
                    model, y, model.ones, model.null_lines, bandwidth
                ).coefficients

    fits = Simulation(estimate.coefficients[0], simulate)

    def compared(draws: int, level: int, column: int) -> Floats:
        return _null_distances(fits.rows(draws), to_scale, level, column)

    return Analysis(model, estimate, to_scale, observed, compared, law)


def _level_tests(
    analysis: Analysis, sampling: Sampling, how: str
) -> list[dict[str, Any]]:
    model, draws = analysis.model, draws_of(sampling)
    if how == "extremal" and draws:
        tests = extremal_tests(model, sampling.generator(), draws)
        for test in tests:
            if "intercept_interval" in test:
                test["intercept_interval"] *= analysis.to_scale
    else:
        tests = [{} for _ in model.levels]
        for level, test in enumerate(tests):
            failed = 0
            for name, column in (("joint", 1), ("intercept", 2), ("slope", 3)):
                finite = analysis.p_value(sampling, level, column)
                asymptotic = chi2_tail(
                    analysis.observed[level, column], 2 if name == "joint" else 1
                )
                test[f"{name}_p_value"] = finite.value if finite else asymptotic
                failed = max(
                    failed, finite.details["failed_draws"] if finite else draws
                )
            test["failed_draws"] = failed
    return [
        {"level": level, **test}
        for level, test in zip(model.levels, tests, strict=True)
    ]


@method(
    "Multi-quantile regression test",
    Question.SHORTFALL,
    inputs="P&L, and VaR at one or more levels from 97.5%",
    hypothesis="Summed over levels, intercepts are 0 (I), slopes are 1 each (S), both (J2), or their "
    "total is (J1).",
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
    """Regresses losses on the VaRs that make up ES, and asks whether each needs correcting.

    Intercepts are in units of `scale`.
    """
    if estimator == "sur" and level_tests == "extremal":
        raise ParameterError(
            "multi_quantile: extremal subsampling applies to the qml estimator only"
        )
    if (
        resampling == "auto"
    ):  # the pairs bootstrap of S stays oversized on many more days
        is_long = int(present(series.need_pnl()).sum()) >= PAIRS_FROM
        resampling = "auto" if is_long and hypothesis != "S" else "simulated"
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
    model, column = analysis.model, HYPOTHESES.index(hypothesis)
    value, (coefficients,) = (
        analysis.observed[-1, column],
        analysis.estimate.coefficients,
    )
    if np.isnan(value):
        raise NotApplicable(
            "the regression's covariance is singular on these days", model.n
        )
    errors = np.sqrt(analysis.estimate.covariances[0, :-1, ::2])
    details = {
        "levels": model.levels,
        "scale": model.unit / analysis.to_scale,
        "intercepts": coefficients[:, 0] * analysis.to_scale,
        "slopes": coefficients[:, 1],
        "intercept_standard_errors": errors[:, 0] * analysis.to_scale,
        "slope_standard_errors": errors[:, 1],
        "level_tests": series.remember(
            "level_tests",
            (choices, level_tests, sampling.ties),
            lambda: _level_tests(analysis, sampling, level_tests),
        ),
    }
    sound_from = 2500 if hypothesis == "S" or not draws_of(sampling) else PAIRS_FROM
    details |= size_warning(
        model.n < sound_from and not (analysis.reference and draws_of(sampling))
    )
    return Outcome(
        model.n,
        value,
        analysis.p_value(sampling, -1, column),
        chi2_tail(value, 2 if hypothesis == "J2" else 1),
        direction_of(
            np.sum(
                coefficients[:, 0] + (coefficients[:, 1] - 1) * model.var.mean(axis=1)
            )
        ),
        details,
    )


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

    The adjusted ES of section 5.3 averages the corrected VaRs, as (2) averages the bank's own. Such an
    average falls short of ES, by about 16% for two levels of a t5 law, and so does `ratio`, which is against
    the bank's ES. The statistic is the ratio of the two averages, which is 1 for a correct model.
    """
    model = QuantileModel(series, levels)
    intercepts, slopes = model.coefficients(model.lines).T
    adjusted, approximation = np.full((2, len(series)), np.nan)
    adjusted[model.used] = model.unit * (
        intercepts[:, None] + slopes[:, None] * model.var
    ).mean(axis=0)
    approximation[model.used] = model.unit * model.var.mean(axis=0)
    own = series.es_at(model.levels[0])

    def ratio(to: Floats | None) -> float | None:
        if to is None or to[both := present(to, adjusted)].sum() <= 0:
            return None
        return float(adjusted[both].sum() / to[both].sum())

    details: dict[str, Any] = {"levels": model.levels, "ratio": ratio(own)}
    if daily:
        details |= {"adjusted_es": adjusted, "approximation": approximation}
    excess = float(np.nansum(adjusted - approximation)) / model.unit
    return Outcome(
        model.n, ratio(approximation), direction=direction_of(excess), details=details
    )

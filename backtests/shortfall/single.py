"""Tests of one portfolio's cumulative violations."""

from typing import Annotated, Any

import numpy as np

from backtests.catalogue import Question, method
from backtests.exceptions import need_pairs
from backtests.laws import chi2_tail, normal_tail
from backtests.montecarlo import Sampling
from backtests.parameters import MAX_LAGS, Alternative, Level, choice, integer
from backtests.result import (
    NotApplicable,
    Outcome,
    ParameterError,
    PValue,
    direction_of,
    light_of,
)
from backtests.series import Floats, Series, present
from backtests.shortfall.law import (
    SOURCE,
    positive_tails,
    quantiles,
    t_score,
    upper_tail,
    violations,
)

HYPOTHESIS = (
    "Tail days come with probability 1 − level, and their PITs are uniform in the tail."
)
ZONES = (0.95, 0.9999)


def _summary(series: Series, level: float) -> tuple[int, float, float, dict[str, Any]]:
    """The days, the sum of their cumulative violations, its t score, and details for the reader."""
    pit = series.need_pit()
    n, total = int(present(pit).sum()), float(np.nansum(violations(pit, level)))
    details = {
        "cumulative_violations": total,
        "expected": n * (1 - level) / 2,
        "exceptions": np.sum(pit >= level),
    }
    return n, total, float(t_score(total, n, level)), details


@method(
    "Exact ES test",
    Question.SHORTFALL,
    inputs="PITs",
    hypothesis=HYPOTHESIS,
    source=SOURCE,
)
def es_exact(
    series: Series,
    level: Level = 0.975,
    alternative: Annotated[
        str, choice("The test is one-sided", "understated")
    ] = "understated",
) -> Outcome:
    """Adds up how deep into the tail each loss went, and reads the sum off its exact law.

    One-sided, and conditional on at least one exception. The statistic is S_UC of Theorem 3; the asymptotic
    p-value is the normal approximation that it replaces.
    """
    n, total, z, details = _summary(series, level)
    if total == 0:
        raise NotApplicable(
            "the test is conditional on an exception, and there is none", n
        )
    (below,), (above,) = positive_tails(total, n, level)
    exact = PValue(above / (below + above), "exact")
    return Outcome(
        n,
        below / (below + above),
        exact,
        normal_tail(z, alternative),
        direction_of(z),
        details,
    )


@method(
    "ES traffic light",
    Question.SHORTFALL,
    inputs="PITs",
    hypothesis=HYPOTHESIS,
    source="Costanzino and Curran (2018)",
)
def es_traffic_light(series: Series, level: Level = 0.975) -> Outcome:
    """Basel's zones carried over to ES: amber from the 95% point of the exact law, red from 99.99%."""
    n, total, z, details = _summary(series, level)
    p_value = float(upper_tail(total, n, level)[0])
    details |= dict(
        zip(("amber_from", "red_from"), quantiles(ZONES, n, level), strict=True)
    )
    light = light_of(p_value, 1 - ZONES[0], 1 - ZONES[1])
    return Outcome(
        n,
        total,
        PValue(p_value, "exact"),
        normal_tail(z, "understated"),
        direction_of(z),
        details,
        light,
    )


def _two_sided(total: float, n: int, level: float) -> float:
    mean = n * (1 - level) / 2
    low, high = sorted((total, 2 * mean - total))
    below, above = positive_tails([max(low, 0.0), high], n, level)
    return float(above[1] + (below[0] + level**n if low >= 0 else 0.0))


@method(
    "Du-Escanciano test",
    Question.SHORTFALL,
    inputs="PITs",
    hypothesis="Cumulative violations have mean (1 − level) / 2 or, with lags, no autocorrelation.",
    source="Du and Escanciano (2017)",
)
def du_escanciano(
    series: Series,
    sampling: Sampling,
    level: Level = 0.975,
    lags: Annotated[int, integer("0 for the unconditional test", 0, MAX_LAGS)] = 0,
    alternative: Alternative = "two_sided",
) -> Outcome:
    """Tests the average depth of tail losses or, with lags, whether deep ones follow each other."""
    if lags and alternative != "two_sided":
        raise ParameterError("du_escanciano: the test with lags has no one-sided form")
    n, total, z, details = _summary(series, level)
    if lags == 0:
        exact = (
            upper_tail(total, n, level)[0]
            if alternative == "understated"
            else _two_sided(total, n, level)
        )
        finite = None if sampling.draws == 0 else PValue(float(exact), "exact")
        return Outcome(
            n, z, finite, normal_tail(z, alternative), direction_of(z), details
        )

    pit = series.need_pit()
    observed = present(pit)
    pairs = need_pairs(observed, lags)

    def box_pierce(pits: Floats) -> Floats:
        depth = np.where(observed, violations(pits, level), 0.0)
        centred = depth - observed * (1 - level) / 2
        variance = np.einsum("bt,bt->b", centred, centred) / n
        squares = sum(
            (np.einsum("bt,bt->b", centred[:, lag:], centred[:, :-lag]) / count) ** 2
            for lag, count in enumerate(pairs, start=1)
        )
        # Without an exception the series is constant, and the formula would call it perfectly correlated.
        return np.asarray(
            n
            * squares
            / np.where(depth.any(axis=1) & (variance > 0), variance**2, np.nan)
        )

    (value,) = box_pierce(pit[None])
    if np.isnan(value):
        raise NotApplicable(
            "there is no exception, so there is nothing to correlate", n
        )
    finite = sampling.monte_carlo(
        value, box_pierce, ("du_escanciano", level, lags), observed
    )
    return Outcome(n, value, finite, chi2_tail(value, lags), details=details)

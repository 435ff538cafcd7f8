"""Tests of one portfolio's cumulative violations."""

from typing import Annotated, Any, NamedTuple

import numpy as np

from backtests.catalogue import Question, method
from backtests.exceptions import need_pairs
from backtests.laws import chi2_tail, normal_tail
from backtests.montecarlo import Sampling
from backtests.parameters import MAX_LAGS, Alternative, Level, choice, integer
from backtests.reads import Reads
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
# The points of the sum's distribution at which amber and red begin.
ZONES = (0.95, 0.9999)


class _Summary(NamedTuple):
    """The sum of the cumulative violations of n days, and its t score z."""

    n: int
    total: float
    z: float
    details: dict[str, Any]
    reads: Reads


def _summarise(series: Series, level: float) -> _Summary:
    """Return the sum of the portfolio's violations, with details for the reader."""
    pit = series.need_pit()
    n = int(present(pit).sum())
    total = float(np.nansum(violations(pit, level)))
    details = {
        "cumulative_violations": total,
        "expected": n * (1 - level) / 2,
        "exceptions": np.sum(pit >= level),
    }
    reads = Reads(pit_windows=((level, 1.0),))
    return _Summary(n, total, float(t_score(total, n, level)), details, reads)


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
    """Adds up how deep into the tail each loss went, and reads the sum off its exact
    law.

    The test is one-sided, and conditional on at least one exception. The statistic is
    S_UC of Theorem 3, which is P(sum ≤ the observed sum | sum > 0). The asymptotic
    p-value is the normal approximation that it replaces.
    """
    summary = _summarise(series, level)
    if summary.total == 0:
        raise NotApplicable(
            "the test is conditional on an exception, and there is none", summary.n
        )
    (below,), (above,) = positive_tails(summary.total, summary.n, level)
    return Outcome(
        summary.n,
        below / (below + above),
        finite=PValue(above / (below + above), "exact"),
        asymptotic=normal_tail(summary.z, alternative),
        direction=direction_of(summary.z),
        details=summary.details,
        reads=summary.reads,
    )


@method(
    "ES traffic light",
    Question.SHORTFALL,
    inputs="PITs",
    hypothesis=HYPOTHESIS,
    source="Costanzino and Curran (2018)",
)
def es_traffic_light(series: Series, level: Level = 0.975) -> Outcome:
    """Basel's zones carried over to ES: amber from the 95% point of the exact law, red
    from 99.99%.

    The statistic is the sum of the cumulative violations.
    """
    summary = _summarise(series, level)
    p_value = float(upper_tail(summary.total, summary.n, level)[0])
    amber_point, red_point = ZONES
    amber_from, red_from = quantiles(ZONES, summary.n, level)
    return Outcome(
        summary.n,
        summary.total,
        finite=PValue(p_value, "exact"),
        asymptotic=normal_tail(summary.z, "understated"),
        direction=direction_of(summary.z),
        details=summary.details | {"amber_from": amber_from, "red_from": red_from},
        light=light_of(p_value, 1 - amber_point, 1 - red_point),
        reads=summary.reads,
    )


def _two_sided_tail(total: float, n: int, level: float) -> float:
    """Return the probability of a sum at least as far from its mean as `total` is."""
    mean = n * (1 - level) / 2
    low, high = sorted((total, 2 * mean - total))
    (below_low, _), (_, above_high) = positive_tails([max(low, 0.0), high], n, level)
    if low < 0:
        return float(above_high)
    atom = level**n
    return float(above_high + (below_low + atom))


def _test_of_mean(
    series: Series, sampling: Sampling, level: float, alternative: str
) -> Outcome:
    """Return Du and Escanciano's unconditional test, with an exact p-value."""
    summary = _summarise(series, level)
    if alternative == "understated":
        exact = upper_tail(summary.total, summary.n, level)[0]
    else:
        exact = _two_sided_tail(summary.total, summary.n, level)
    finite = None
    if sampling.draws != 0:
        finite = PValue(float(exact), "exact")
    return Outcome(
        summary.n,
        summary.z,
        finite,
        asymptotic=normal_tail(summary.z, alternative),
        direction=direction_of(summary.z),
        details=summary.details,
        reads=summary.reads,
    )


def _test_of_autocorrelation(
    series: Series, sampling: Sampling, level: float, lags: int
) -> Outcome:
    """Return Du and Escanciano's conditional test.

    The statistic is Box and Pierce's n Σ ρ_j². Here ρ_j is the autocorrelation of the
    violations at lag j, taken about the mean that a correct model gives them.
    """
    summary = _summarise(series, level)
    n = summary.n
    pit = series.need_pit()
    observed = present(pit)
    pairs_by_lag = need_pairs(observed, lags)

    def box_pierce(pits: Floats) -> Floats:
        """Return the statistic for each row of `pits`, of shape (batch, days)."""
        depth = np.where(observed, violations(pits, level), 0.0)
        centred = depth - observed * (1 - level) / 2
        variance = np.einsum("bt,bt->b", centred, centred) / n
        squares = np.zeros(len(pits))
        for lag, pairs in enumerate(pairs_by_lag, start=1):
            products = np.einsum("bt,bt->b", centred[:, lag:], centred[:, :-lag])
            squares += (products / pairs) ** 2
        # Without an exception the series is constant, and the formula would call it
        # perfectly correlated.
        defined = depth.any(axis=1) & (variance > 0)
        return np.asarray(n * squares / np.where(defined, variance**2, np.nan))

    (value,) = box_pierce(pit[None])
    if np.isnan(value):
        raise NotApplicable(
            "there is no exception, so there is nothing to correlate", n
        )
    identity = ("du_escanciano", level, lags)
    finite = sampling.monte_carlo(value, box_pierce, identity, observed)
    return Outcome(
        n,
        value,
        finite,
        chi2_tail(value, lags),
        details=summary.details,
        reads=summary.reads,
    )


@method(
    "Du-Escanciano test",
    Question.SHORTFALL,
    inputs="PITs",
    hypothesis=(
        "Cumulative violations have mean (1 − level) / 2 or, with lags, "
        "no autocorrelation."
    ),
    source="Du and Escanciano (2017)",
)
def du_escanciano(
    series: Series,
    sampling: Sampling,
    level: Level = 0.975,
    lags: Annotated[int, integer("0 for the unconditional test", 0, MAX_LAGS)] = 0,
    alternative: Alternative = "two_sided",
) -> Outcome:
    """Tests the average depth of tail losses or, with lags, whether deep ones follow
    each other.
    """
    if lags == 0:
        return _test_of_mean(series, sampling, level, alternative)
    if alternative != "two_sided":
        raise ParameterError("du_escanciano: the test with lags has no one-sided form")
    return _test_of_autocorrelation(series, sampling, level, lags)

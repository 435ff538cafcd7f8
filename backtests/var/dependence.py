"""Tests of whether an exception can be predicted from the days before it."""

import zlib
from typing import Annotated

import numpy as np

from backtests.catalogue import Question, method
from backtests.exceptions import exceptions_at, need_pairs, null_hits, pair_counts
from backtests.laws import chi2_tail, fitted_loglik
from backtests.linear import cross_products, lag_design, lagged_days, quadratic_form
from backtests.montecarlo import Sampling
from backtests.parameters import Hypothesis, Lags, Level, flag
from backtests.result import NotApplicable, Outcome, direction_of
from backtests.series import Flags, Floats, Ints, Series, present
from backtests.var.coverage import EXCEPTION_INPUTS, count_details, kupiec_statistic


@method(
    "Christoffersen's Markov test",
    Question.CLUSTERING,
    inputs=EXCEPTION_INPUTS,
    hypothesis=(
        "An exception is no likelier after an exception (ind), "
        "and has probability 1 − level (cc)."
    ),
    source="Christoffersen (1998)",
)
def christoffersen(
    series: Series,
    sampling: Sampling,
    level: Level = 0.99,
    hypothesis: Hypothesis = "cc",
) -> Outcome:
    """Asks whether an exception makes another the next day more likely.

    `ind` uses the transitions between observed days; `cc` adds Kupiec's statistic on
    all n days.
    """
    exceptions = exceptions_at(series, [level])
    observed = exceptions.observed
    need_pairs(observed, 1)

    def statistic(hits: Flags) -> Floats:
        """Return the likelihood ratio of a Markov chain against independent days."""
        # The shape is (batch, yesterday, today).
        transitions = pair_counts(hits.astype(np.int16), 2, observed)
        markov_loglik = fitted_loglik(transitions).sum(axis=1)
        independent_loglik = fitted_loglik(transitions.sum(axis=1))
        ratio: Floats = np.maximum(2 * (markov_loglik - independent_loglik), 0.0)
        if hypothesis == "cc":
            return ratio + kupiec_statistic(hits.sum(axis=1), exceptions.n, level)
        return ratio

    (value,) = statistic(exceptions.hits)
    finite = sampling.monte_carlo(
        value,
        lambda uniforms: statistic(null_hits(uniforms, level, observed)),
        identity=("christoffersen", level, hypothesis),
        days=observed,
    )
    details = count_details(exceptions, level)
    details["transitions"] = pair_counts(exceptions.cells, 2, observed).ravel()
    df = 1
    direction = None
    if hypothesis == "cc":
        df = 2
        direction = direction_of(details["exceptions"] - details["expected"])
    return Outcome(
        exceptions.n,
        value,
        finite,
        chi2_tail(value, df),
        direction,
        details,
        reads=exceptions.reads,
    )


def _projection(
    hits: Flags, days: Ints, lags: int, level: float, scaled_var: Floats | None
) -> tuple[Floats, Ints]:
    """Return the dynamic quantile statistic of each sample, and its degrees of freedom.

    The statistic is h' X (X' X)⁻ X' h / (p (1 − p)), where p = 1 − level and h is the
    exceptions on `days`, less p. X holds a constant, the exceptions at each lag, and
    `scaled_var` if there is one. `hits` has shape (batch, all days).
    """
    p = 1 - level
    design = lag_design(hits.astype(float), days, lags)
    if scaled_var is not None:
        design.append(np.broadcast_to(scaled_var, (len(hits), 1, len(days))))
    centred_hits = hits.take(days, axis=1)[:, None].astype(float) - p
    moments = cross_products(design, [centred_hits])[..., 0]
    square, rank = quadratic_form(cross_products(design, design), moments)
    return square / (p * level), rank


@method(
    "Dynamic quantile test",
    Question.CLUSTERING,
    inputs=EXCEPTION_INPUTS,
    hypothesis=(
        "Exceptions have probability 1 − level whatever happened on the previous days."
    ),
    source="Engle and Manganelli (2004)",
)
def dynamic_quantile(
    series: Series,
    sampling: Sampling,
    level: Level = 0.99,
    lags: Lags = 4,
    with_var: Annotated[
        bool, flag("Add the day's VaR as a regressor; the null then holds it fixed")
    ] = False,
) -> Outcome:
    """Regresses each day's exception on the previous days' and asks whether they
    predict it.

    The statistic is the squared projection of the centred exceptions on the regressors.
    That exists even where regressors are dependent, as with no exceptions or a constant
    VaR; the degrees of freedom are their rank. VaR is left out by default because the
    null law is exact only without it.
    """
    exceptions = exceptions_at(series, [level])
    observed = exceptions.observed
    usable = observed
    if with_var:
        usable = observed & present(series.need_var(level))
    days = lagged_days(usable, observed, lags)
    if len(days) < lags + 3:
        raise NotApplicable(
            f"needs {lags + 3} days that each follow {lags} observed days", len(days)
        )

    # With VaR as a regressor, the null table holds for that VaR alone.
    scaled_var = None
    var_checksum: bool | int = False
    if with_var:
        var = series.need_var(level)[days]
        scaled_var = var / (np.abs(var).max() or 1.0)
        var_checksum = zlib.crc32(days.tobytes() + scaled_var.tobytes())

    def null_statistic(uniforms: Floats) -> Floats:
        hits = null_hits(uniforms, level, observed)
        values, _ = _projection(hits, days, lags, level, scaled_var)
        return values

    (value,), (rank,) = _projection(exceptions.hits, days, lags, level, scaled_var)
    finite = sampling.monte_carlo(
        value,
        null_statistic,
        identity=("dynamic_quantile", level, lags, var_checksum),
        days=observed,
        footprint=lags * (len(days) + lags),
    )
    details = count_details(exceptions, level) | {"df": rank}
    return Outcome(
        n=len(days),
        statistic=value,
        finite=finite,
        asymptotic=chi2_tail(value, rank),
        direction=direction_of(details["exceptions"] - details["expected"]),
        details=details,
        reads=exceptions.reads,
    )

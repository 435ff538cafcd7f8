"""Can an exception be predicted from the days before it?"""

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
    hypothesis="An exception is no likelier after an exception (ind), and has probability 1 − level (cc).",
    source="Christoffersen (1998)",
)
def christoffersen(
    series: Series,
    sampling: Sampling,
    level: Level = 0.99,
    hypothesis: Hypothesis = "cc",
) -> Outcome:
    """Asks whether an exception makes another the next day more likely.

    `ind` uses the transitions between observed days; `cc` adds Kupiec's statistic on all n days.
    """
    found = exceptions_at(series, [level])
    observed, n = found.observed, found.n
    need_pairs(observed, 1)

    def statistic(hits: Flags) -> Floats:
        counts = pair_counts(hits.astype(np.int16), 2, observed)
        ratio: Floats = np.maximum(
            2 * (fitted_loglik(counts).sum(axis=1) - fitted_loglik(counts.sum(axis=1))),
            0.0,
        )
        return (
            ratio + kupiec_statistic(hits.sum(axis=1), n, level)
            if hypothesis == "cc"
            else ratio
        )

    value = statistic(found.hits)[0]
    details = count_details(found, level)
    details["transitions"] = pair_counts(found.cells, 2, observed).ravel()
    return Outcome(
        n,
        value,
        sampling.monte_carlo(
            value,
            lambda u: statistic(null_hits(u, level, observed)),
            ("christoffersen", level, hypothesis),
            observed,
        ),
        chi2_tail(value, 2 if hypothesis == "cc" else 1),
        direction_of(details["exceptions"] - details["expected"])
        if hypothesis == "cc"
        else None,
        details,
    )


@method(
    "Dynamic quantile test",
    Question.CLUSTERING,
    inputs=EXCEPTION_INPUTS,
    hypothesis="Exceptions have probability 1 − level whatever happened on the previous days.",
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
    """Regresses each day's exception on the previous days' and asks whether they predict it.

    The statistic is the squared projection of the centred exceptions on the regressors. That exists even
    where regressors are dependent, as with no exceptions or a constant VaR; the degrees of freedom are
    their rank. VaR is left out by default because the null law is exact only without it.
    """
    found = exceptions_at(series, [level])
    observed, p = found.observed, 1 - level
    var = series.need_var(level) if with_var else None
    days = lagged_days(
        observed if var is None else observed & present(var), observed, lags
    )
    if len(days) < lags + 3:
        raise NotApplicable(
            f"needs {lags + 3} days that each follow {lags} observed days", len(days)
        )
    extra = (
        np.empty((0, len(days)))
        if var is None
        else var[None, days] / (np.abs(var[days]).max() or 1.0)
    )

    def project(hits: Flags) -> tuple[Floats, Ints]:
        design = lag_design(hits.astype(float), days, lags)
        if with_var:
            design.append(np.broadcast_to(extra, (len(hits), 1, len(days))))
        moments = cross_products(
            design, [hits.take(days, axis=1)[:, None].astype(float) - p]
        )[..., 0]
        square, rank = quadratic_form(cross_products(design, design), moments)
        return square / (p * level), rank

    (value,), (rank,) = project(found.hits)
    identity = (
        "dynamic_quantile",
        level,
        lags,
        with_var and zlib.crc32(days.tobytes() + extra.tobytes()),
    )
    details = count_details(found, level) | {"df": rank}
    return Outcome(
        len(days),
        value,
        sampling.monte_carlo(
            value,
            lambda u: project(null_hits(u, level, observed))[0],
            identity,
            observed,
            lags * (len(days) + lags),
        ),
        chi2_tail(value, rank),
        direction_of(details["exceptions"] - details["expected"]),
        details,
    )

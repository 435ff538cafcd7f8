"""Calibration tests of VaR and ES together.

Each averages a function of the day's return and forecasts, whose mean is zero for a
correct model. Equation numbers are those of Bayer and Dimitriadis (2019).
"""

from dataclasses import dataclass
from typing import Annotated

import numpy as np
from scipy import special

from backtests.catalogue import Question, method
from backtests.laws import chi2_tail, normal_tail, oriented
from backtests.linear import quadratic_form
from backtests.montecarlo import Sampling
from backtests.parameters import Alternative, Level, choice
from backtests.reads import LOSS_SIZES
from backtests.regression.forecasts import Forecasts, forecasts_of, size_warning
from backtests.regression.reference import TailDays
from backtests.result import NotApplicable, Outcome, direction_of
from backtests.series import Floats, Series

INPUTS = "P&L, and VaR and ES at one level"


@dataclass(frozen=True)
class Term:
    """A daily term, for each sample of a batch.

    It is `ordinary[day]` on every day, plus `extra` on each exception in `tail`.
    """

    tail: TailDays
    ordinary: Floats
    extra: Floats

    def times(self, weights: Floats) -> "Term":
        """Return the term multiplied by a weight for each day."""
        return Term(
            self.tail, self.ordinary * weights, self.extra * weights[self.tail.day]
        )

    def sum(self) -> Floats:
        """Return each sample's sum over the days."""
        return np.asarray(self.ordinary.sum() + self.tail.total(self.extra))

    def dot(self, other: "Term") -> Floats:
        """Return each sample's sum of the two terms' products over the days."""
        ours = self.ordinary[self.tail.day]
        theirs = other.ordinary[self.tail.day]
        extra = (ours + self.extra) * (theirs + other.extra) - ours * theirs
        return np.asarray(self.ordinary @ other.ordinary + self.tail.total(extra))

    def t_score(self) -> Floats:
        """Return each sample's t score, with the variance about zero as in (C.4).

        It is NaN if the term is zero on every day.
        """
        square = self.dot(self)
        return np.asarray(self.sum() / np.sqrt(np.where(square > 0, square, np.nan)))


def _identification(data: Forecasts, tail: TailDays) -> list[Term]:
    """Return the terms of the identification function (C.2), for VaR and for ES.

    Both are turned to be positive where risk is understated.
    """
    return [
        Term(tail, np.full(data.n, -data.tau), np.ones(len(tail.day))),
        Term(tail, data.e - data.v, (data.v[tail.day] - tail.y) / data.tau),
    ]


def _wald(data: Forecasts, kind: str, tail: TailDays) -> Floats:
    """Return each sample's Wald statistic, or NaN if its covariance is singular."""
    if kind == "general":
        # Up to a constant, this is ((v − e) / τ, 1) / σ times (C.2). The paper's (C.5)
        # is misprinted.
        excess = Term(tail, np.zeros(data.n), data.e[tail.day] - tail.y)
        return excess.times(1 / data.sigma).t_score() ** 2
    terms = _identification(data, tail)
    products = []
    for term in terms:
        products.append([term.dot(other) for other in terms])
    sums = np.array([term.sum() for term in terms])
    value, rank = quadratic_form(np.array(products).T, sums.T)
    return np.where(rank == 2, value, np.nan)


def _wald_under_null(data: Forecasts, kind: str, tail: TailDays) -> Floats:
    """Return `_wald`, but with the covariance that a correct model has.

    This is what the finite-sample p-value ranks. With the sample's own covariance, a
    year of few exceptions outranks one whose VaR is half what it should be.
    """
    if kind == "general":  # one term, whose variance is the same in every draw
        return tail.total((data.e[tail.day] - tail.y) / data.sigma[tail.day]) ** 2
    gaps = data.v - data.e
    mean_square_depth = np.mean(data.reference.tail_depths(data.tau) ** 2)
    var_variance = data.n * data.tau * (1 - data.tau)
    es_variance = gaps @ gaps * (mean_square_depth / data.tau - 1)
    covariance = gaps.sum() * (1 - data.tau)
    inverse = np.linalg.pinv([[var_variance, covariance], [covariance, es_variance]])
    sums = np.array([term.sum() for term in _identification(data, tail)])
    return np.asarray(np.sum(sums * (inverse @ sums), axis=0))


def _hommel(data: Forecasts, kind: str, tail: TailDays) -> Floats:
    """Return minus the log of Hommel's combination of the terms' one-sided p-values.

    The combination is not yet capped at 1.
    """
    terms = _identification(data, tail)
    if kind == "general":
        var_term, es_term = terms
        terms += [var_term.times(np.abs(data.v)), es_term.times(1 / data.sigma)]
    scores = np.nan_to_num([term.t_score() for term in terms]).T
    log_p_values = np.sort(special.log_ndtr(-scores), axis=1)
    ranks = np.arange(1, len(terms) + 1)
    smallest = (log_p_values - np.log(ranks)).min(axis=1)
    return np.asarray(-smallest - np.log(len(terms) * np.sum(1 / ranks)))


@method(
    "Conditional calibration test",
    Question.SHORTFALL,
    inputs=f"{INPUTS}; the general kind also the volatility",
    hypothesis=(
        "VaR and ES are both right, so their identification function averages zero."
    ),
    source="Nolde and Ziegel (2017)",
)
def conditional_calibration(
    series: Series,
    sampling: Sampling,
    kind: Annotated[
        str, choice("Whether to weight days by their forecasts", "simple", "general")
    ] = "simple",
    alternative: Alternative = "two_sided",
    level: Level = 0.975,
) -> Outcome:
    """Tests the number of exceptions and their size against ES together.

    The two-sided statistic is Wald's. The one-sided one is minus the log of Hommel's
    combined p-value.
    """
    data = forecasts_of(series, level, var=True, volatility=kind == "general")
    is_two_sided = alternative == "two_sided"
    if is_two_sided:
        (value,) = _wald(data, kind, data.exceptions)
        ranked = _wald_under_null
    else:
        (value,) = _hommel(data, kind, data.exceptions)
        ranked = _hommel
    exceptions = len(data.exceptions.day)
    if np.isnan(value):
        if exceptions:
            why = "the forecasts and losses hardly vary"
        else:
            why = "there is no exception"
        raise NotApplicable(f"the covariance is singular: {why}", data.n)

    if not is_two_sided:
        asymptotic = np.exp(-value)
    elif kind == "simple":
        asymptotic = chi2_tail(value, 2)
    else:
        asymptotic = chi2_tail(value, 1)
    var_term, es_term = _identification(data, data.exceptions)
    (var_score,) = var_term.t_score()
    (es_score,) = es_term.t_score()
    details = {"exceptions": exceptions, "var_score": var_score, "es_score": es_score}
    is_oversized = sampling.draws == 0 and is_two_sided and data.n < 2500
    return Outcome(
        n=data.n,
        statistic=value,
        finite=data.p_value(sampling, lambda tail: ranked(data, kind, tail)),
        asymptotic=asymptotic,
        direction=direction_of(np.nan_to_num(es_score)),
        details=details | size_warning(is_oversized),
        reads=LOSS_SIZES,
    )


def _z_term(data: Forecasts, kind: str, tail: TailDays) -> Term:
    """Return the daily term that Acerbi and Szekely's statistic averages."""
    if kind == "ridge":
        _, es_term = _identification(data, tail)
        return es_term.times(1 / data.e)
    shares = tail.y / data.e[tail.day]
    if kind == "Z1":
        return Term(tail, np.zeros(data.n), 1 - shares)
    return Term(tail, np.ones(data.n), -shares / data.tau)


def _z_statistic(data: Forecasts, kind: str, tail: TailDays) -> Floats:
    """Return each sample's mean of `_z_term`.

    Z1 averages over the exceptions, and is NaN without one. The others use all days.
    """
    total = _z_term(data, kind, tail).sum()
    if kind != "Z1":
        return total / data.n
    exceptions = tail.total(1.0)
    return np.asarray(total / np.where(exceptions > 0, exceptions, np.nan))


@method(
    "Acerbi-Szekely test",
    Question.SHORTFALL,
    inputs=INPUTS,
    hypothesis=(
        "Tail losses average their ES: given an exception (Z1), "
        "or over all days (Z2, ridge)."
    ),
    source="Acerbi and Szekely (2014, 2017)",
)
def acerbi_szekely(
    series: Series,
    sampling: Sampling,
    kind: Annotated[
        str,
        choice("`ridge` is the one least biased by a wrong VaR", "Z1", "Z2", "ridge"),
    ] = "Z2",
    alternative: Alternative = "understated",
    level: Level = 0.975,
) -> Outcome:
    """Compares losses beyond VaR with the ES forecast for their day. Below 0, ES was
    too small.

    The papers simulate from the bank's whole forecast law, which is not submitted;
    `details` names the law used in its place. They give no asymptotic p-value, so that
    one is a plain t-test's.
    """
    data = forecasts_of(series, level, var=True)
    if (data.e >= 0).any():
        raise NotApplicable("needs a positive ES on every day", data.n)

    (value,) = _z_statistic(data, kind, data.exceptions)
    if np.isnan(value):
        raise NotApplicable("Z1 needs an exception", data.n)

    def ranked(tail: TailDays) -> Floats:
        return oriented(-_z_statistic(data, kind, tail), alternative)

    (t_score,) = _z_term(data, kind, data.exceptions).t_score()
    return Outcome(
        n=data.n,
        statistic=value,
        finite=data.p_value(sampling, ranked),
        asymptotic=normal_tail(-np.nan_to_num(t_score), alternative),
        direction=direction_of(-value),
        details={"exceptions": len(data.exceptions.day)},
        reads=LOSS_SIZES,
    )

"""Tests that average a function of each day's return and forecasts which is zero for a correct model."""

from dataclasses import dataclass
from typing import Annotated

import numpy as np
from scipy import special

from backtests.catalogue import Question, method
from backtests.laws import chi2_tail, normal_tail, oriented
from backtests.linear import quadratic_form
from backtests.montecarlo import Sampling
from backtests.parameters import Alternative, Level, choice
from backtests.regression.forecasts import Forecasts, forecasts_of, size_warning
from backtests.regression.reference import TailDays
from backtests.result import NotApplicable, Outcome, direction_of
from backtests.series import Floats, Series

INPUTS = "P&L, and VaR and ES at one level"


@dataclass(frozen=True)
class Term:
    """A daily term that is `ordinary[day]`, plus `extra` on each exception of a batch."""

    tail: TailDays
    ordinary: Floats
    extra: Floats

    def times(self, weights: Floats) -> "Term":
        return Term(
            self.tail, self.ordinary * weights, self.extra * weights[self.tail.day]
        )

    def sum(self) -> Floats:
        return np.asarray(self.ordinary.sum() + self.tail.total(self.extra))

    def dot(self, other: "Term") -> Floats:
        own, its = self.ordinary[self.tail.day], other.ordinary[self.tail.day]
        return np.asarray(
            self.ordinary @ other.ordinary
            + self.tail.total((own + self.extra) * (its + other.extra) - own * its)
        )

    def t_score(self) -> Floats:
        """With the variance taken about zero, as in (C.4). NaN if the term is zero on every day."""
        square = self.dot(self)
        return np.asarray(self.sum() / np.sqrt(np.where(square > 0, square, np.nan)))


def _identification(data: Forecasts, tail: TailDays) -> list[Term]:
    """(C.2) of Bayer and Dimitriadis, with both parts turned to be positive where risk is understated."""
    return [
        Term(tail, np.full(data.n, -data.tau), np.ones(len(tail.day))),
        Term(tail, data.e - data.v, (data.v[tail.day] - tail.y) / data.tau),
    ]


def _wald(data: Forecasts, kind: str, tail: TailDays) -> Floats:
    if (
        kind == "general"
    ):  # ((v − e) / τ, 1) / σ times (C.2) is this, up to a constant; (C.5) is misprinted
        return (
            Term(tail, np.zeros(data.n), data.e[tail.day] - tail.y)
            .times(1 / data.sigma)
            .t_score()
            ** 2
        )
    terms = _identification(data, tail)
    gram = np.array([[a.dot(b) for b in terms] for a in terms]).T
    value, rank = quadratic_form(gram, np.array([term.sum() for term in terms]).T)
    return np.where(rank == 2, value, np.nan)


def _wald_under_null(data: Forecasts, kind: str, tail: TailDays) -> Floats:
    """`_wald` with the covariance that a correct model has. This is what the finite-sample p-value ranks.

    With the sample's own, a year of few exceptions outranks one whose VaR is half what it should be.
    """
    if kind == "general":  # one term, whose variance is the same in every draw
        return tail.total((data.e[tail.day] - tail.y) / data.sigma[tail.day]) ** 2
    gaps, square = data.v - data.e, np.mean(data.reference.tail_depths(data.tau) ** 2)
    cross = gaps.sum() * (1 - data.tau)
    gram = [
        [data.n * data.tau * (1 - data.tau), cross],
        [cross, gaps @ gaps * (square / data.tau - 1)],
    ]
    sums = np.array([term.sum() for term in _identification(data, tail)])
    return np.asarray(np.sum(sums * (np.linalg.pinv(gram) @ sums), axis=0))


def _hommel(data: Forecasts, kind: str, tail: TailDays) -> Floats:
    """Minus the log of Hommel's combination of the terms' one-sided p-values, not yet capped at 1."""
    terms = _identification(data, tail)
    if kind == "general":
        terms += [terms[0].times(np.abs(data.v)), terms[1].times(1 / data.sigma)]
    ranks = np.arange(1, len(terms) + 1)
    logs = np.sort(
        special.log_ndtr(-np.nan_to_num([term.t_score() for term in terms]).T), axis=1
    )
    return np.asarray(
        -(logs - np.log(ranks)).min(axis=1) - np.log(len(terms) * np.sum(1 / ranks))
    )


@method(
    "Conditional calibration test",
    Question.SHORTFALL,
    inputs=f"{INPUTS}; the general kind also the volatility",
    hypothesis="VaR and ES are both right, so their identification function averages zero.",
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

    The two-sided statistic is Wald's. The one-sided one is minus the log of Hommel's combined p-value.
    """
    data = forecasts_of(series, level, var=True, volatility=kind == "general")
    statistic, ranked = (
        (_wald, _wald_under_null) if alternative == "two_sided" else (_hommel, _hommel)
    )
    (value,) = statistic(data, kind, data.exceptions)
    exceptions = len(data.exceptions.day)
    if np.isnan(value):
        why = (
            "the forecasts and losses hardly vary"
            if exceptions
            else "there is no exception"
        )
        raise NotApplicable(f"the covariance is singular: {why}", data.n)
    asymptotic = (
        chi2_tail(value, 2 if kind == "simple" else 1)
        if statistic is _wald
        else np.exp(-value)
    )
    scores = [term.t_score()[0] for term in _identification(data, data.exceptions)]
    return Outcome(
        data.n,
        value,
        data.p_value(sampling, lambda tail: ranked(data, kind, tail)),
        asymptotic,
        direction_of(np.nan_to_num(scores[1])),
        {"exceptions": exceptions, "var_score": scores[0], "es_score": scores[1]}
        | size_warning(sampling.draws == 0 and statistic is _wald and data.n < 2500),
    )


@method(
    "Acerbi-Szekely test",
    Question.SHORTFALL,
    inputs=INPUTS,
    hypothesis="Tail losses average their ES: given an exception (Z1), or over all days (Z2, ridge).",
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
    """Compares losses beyond VaR with the ES forecast for their day. Below 0, ES was too small.

    The papers simulate from the bank's whole forecast law, which is not submitted; `details` names the law
    used in its place. They give no asymptotic p-value, so that one is a plain t-test's.
    """
    data = forecasts_of(series, level, var=True)
    if (data.e >= 0).any():
        raise NotApplicable("needs a positive ES on every day", data.n)

    def term(tail: TailDays) -> Term:
        if kind == "ridge":
            return _identification(data, tail)[1].times(1 / data.e)
        shares = tail.y / data.e[tail.day]
        return (
            Term(tail, np.zeros(data.n), 1 - shares)
            if kind == "Z1"
            else Term(tail, np.ones(data.n), -shares / data.tau)
        )

    def statistic(tail: TailDays) -> Floats:
        count = tail.total(1.0) if kind == "Z1" else data.n
        return np.asarray(term(tail).sum() / np.where(count > 0, count, np.nan))

    (value,) = statistic(data.exceptions)
    if np.isnan(value):
        raise NotApplicable("Z1 needs an exception", data.n)
    return Outcome(
        data.n,
        value,
        data.p_value(sampling, lambda tail: oriented(-statistic(tail), alternative)),
        normal_tail(-np.nan_to_num(term(data.exceptions).t_score()[0]), alternative),
        direction_of(-value),
        {"exceptions": len(data.exceptions.day)},
    )

"""Does the size of one day's loss, in VaR levels, foretell another's?"""

from typing import Annotated

import numpy as np
from scipy import special

from backtests.catalogue import Question, method
from backtests.exceptions import Cells, need_pairs, pair_counts
from backtests.laws import chi2_tail, fitted_loglik, multinomial_lr
from backtests.linear import SINGULAR_BELOW
from backtests.montecarlo import Sampling
from backtests.multilevel.sample import INPUTS, SOURCE, Sample
from backtests.parameters import Hypothesis, Lags, Levels, choice
from backtests.result import NotApplicable, Outcome
from backtests.series import Floats, Series


@method(
    "Multilevel Markov test",
    Question.CLUSTERING,
    inputs=INPUTS,
    hypothesis="A day's cell does not depend on the previous day's (ind), and has the right odds (cc).",
    source=SOURCE,
)
def multilevel_markov(
    series: Series,
    sampling: Sampling,
    levels: Levels = None,
    hypothesis: Hypothesis = "cc",
) -> Outcome:
    """Christoffersen's test at several levels at once.

    As in the paper, T_i counts all days, the last one too, so `ind` can dip below 0.
    """
    sample = Sample(series, levels)
    need_pairs(sample.observed, 1)

    def statistic(cells: Cells) -> Floats:
        counts, moves = (
            sample.counts(cells),
            pair_counts(cells, sample.kinds, sample.observed),
        )
        markov = special.xlogy(moves, moves / np.maximum(counts, 1)[:, :, None]).sum(
            axis=(1, 2)
        )  # (11)
        null = (
            counts @ np.log(sample.theta)
            if hypothesis == "cc"
            else fitted_loglik(counts)
        )
        return np.asarray(2 * (markov - null))  # (14), (12)

    k = sample.kinds - 1
    return sample.outcome(
        sampling,
        statistic,
        ("multilevel_markov", hypothesis),
        lambda value: chi2_tail(value, k * k + k * (hypothesis == "cc")),
        lagged=True,
        tests_coverage=hypothesis == "cc",
    )


def _pearson_limit(value: float, k: int, lags: int) -> float:
    """The paper gives no limit law. Each lag's table holds both margins, which all lags share, and k² cells
    of its own, so X_m tends to 2m χ²(k) + χ²(mk²): a negative binomial mixture of chi-squared laws."""
    j, p = np.arange(2 * lags * (60 + 2 * k)), 1 / (2 * lags)
    ways = special.gammaln(j + k / 2) - special.gammaln(k / 2) - special.gammaln(j + 1)
    weights = np.exp(ways + k / 2 * np.log(p) + j * np.log1p(-p))
    return float(weights @ special.chdtrc(lags * k * k + k + 2 * j, value))


@method(
    "Multilevel Pearson test",
    Question.CLUSTERING,
    inputs=INPUTS,
    hypothesis="The cells of two days up to `lags` apart are independent, each with the right odds.",
    source=SOURCE,
)
def multilevel_pearson(
    series: Series,
    sampling: Sampling,
    levels: Levels = None,
    lags: Lags = 5,
    form: Annotated[
        str, choice("Pearson's statistic, or the likelihood ratio", "pearson", "lr")
    ] = "pearson",
) -> Outcome:
    """Compares how often each pair of loss sizes occurs a few days apart with how often it should."""
    sample = Sample(series, levels)
    pairs, odds = (
        need_pairs(sample.observed, lags),
        np.outer(sample.theta, sample.theta).ravel(),
    )

    def statistic(cells: Cells) -> Floats:
        total = np.zeros(len(cells))
        for lag, count in enumerate(pairs, start=1):  # (15)
            table = pair_counts(cells, sample.kinds, sample.observed, lag).reshape(
                len(cells), -1
            )
            if form == "lr":
                total += multinomial_lr(table, odds)  # footnote 3
            else:
                total += (table - count * odds) ** 2 @ (1 / (count * odds))  # (16)
        return total

    identity = ("multilevel_pearson", lags, form)
    return sample.outcome(
        sampling,
        statistic,
        identity,
        lambda x: _pearson_limit(x, sample.kinds - 1, lags),
        lagged=True,
    )


@method(
    "Hurlin-Tokpavi portmanteau test",
    Question.CLUSTERING,
    inputs=INPUTS,
    hypothesis="Exceptions at all levels are uncorrelated with those up to `lags` days before.",
    source=f"Hurlin and Tokpavi (2006); {SOURCE}",
)
def hurlin_tokpavi(
    series: Series, sampling: Sampling, levels: Levels = None, lags: Lags = 5
) -> Outcome:
    """Adds up the squared correlations between exceptions a few days apart, within and across levels."""
    sample = Sample(series, levels)
    pairs, n, k = need_pairs(sample.observed, lags), sample.n, sample.kinds - 1
    tail = 1 - np.array(sample.levels)
    # I − α at each level, for a day in each cell. The scaling leaves Q as it is, and aids the rank test.
    centred = (np.tri(k + 1, k, -1) - tail) / np.sqrt(tail)

    def statistic(cells: Cells) -> Floats:
        sizes, axes = np.linalg.eigh(
            centred.T @ (sample.counts(cells)[:, :, None] * centred) / n
        )
        regular = sizes[:, 0] > SINGULAR_BELOW * sizes[:, -1]
        white = (
            centred @ axes / np.sqrt(np.where(regular[:, None], sizes, 1.0))[:, None, :]
        )
        total = np.zeros(len(cells))
        for lag, count in enumerate(pairs, start=1):
            correlation = (
                white.swapaxes(1, 2)
                @ pair_counts(cells, k + 1, sample.observed, lag)
                @ white
                / count
            )
            total += (correlation**2).sum(axis=(1, 2)) / count
        return np.where(regular & cells.any(axis=1), n * (n + 2) * total, np.nan)

    if np.isnan(statistic(sample.cells)[0]):
        raise NotApplicable(
            "the exceptions' correlation matrix is singular: too few levels were passed",
            n,
        )
    return sample.outcome(
        sampling,
        statistic,
        ("hurlin_tokpavi", lags),
        lambda value: chi2_tail(value, lags * k * k),
        lagged=True,
        tests_coverage=False,
    )

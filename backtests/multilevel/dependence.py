"""Tests of whether one day's cell predicts the cell of a later day."""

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
    hypothesis=(
        "A day's cell does not depend on the previous day's (ind), "
        "and has the right odds (cc)."
    ),
    source=SOURCE,
)
def multilevel_markov(
    series: Series,
    sampling: Sampling,
    levels: Levels = None,
    hypothesis: Hypothesis = "cc",
) -> Outcome:
    """Christoffersen's test at several levels at once.

    With T_ij moves from cell i to cell j, a Markov chain has the log-likelihood (11),
    Σ T_ij log(T_ij / T_i). The statistic is twice its gain over independent days, whose
    cells have their fitted odds in `ind` (12) and the odds θ in `cc` (14).

    As in the paper, T_i counts all days, the last one too, so `ind` can dip below 0.
    """
    sample = Sample(series, levels)
    need_pairs(sample.observed, 1)
    tests_coverage = hypothesis == "cc"

    def statistic(cells: Cells) -> Floats:
        counts = sample.counts(cells)
        moves = pair_counts(cells, sample.kinds, sample.observed)
        transitions = moves / np.maximum(counts, 1)[:, :, None]
        markov = special.xlogy(moves, transitions).sum(axis=(1, 2))
        if tests_coverage:
            independent = counts @ np.log(sample.theta)
        else:
            independent = fitted_loglik(counts)
        return np.asarray(2 * (markov - independent))

    k = sample.kinds - 1
    degrees = k * k
    if tests_coverage:
        degrees += k
    return sample.outcome(
        sampling,
        statistic,
        identity=("multilevel_markov", hypothesis),
        asymptotic=lambda value: chi2_tail(value, degrees),
        lagged=True,
        tests_coverage=tests_coverage,
    )


def _pearson_limit(value: float, k: int, lags: int) -> float:
    """Return the asymptotic p-value of the statistic X_m, for k levels and m `lags`.

    The paper gives no limit distribution. Each lag's table holds both margins, which
    all lags share, and k² cells of its own. So X_m tends to 2m χ²(k) + χ²(mk²). That is
    a mixture of χ²(mk² + k + 2j) over j, with the weights of a negative binomial
    distribution of size k / 2 and probability 1 / (2m).
    """
    # The weights beyond this range are negligible.
    j = np.arange(2 * lags * (60 + 2 * k))
    p = 1 / (2 * lags)
    ways = special.gammaln(j + k / 2) - special.gammaln(k / 2) - special.gammaln(j + 1)
    weights = np.exp(ways + k / 2 * np.log(p) + j * np.log1p(-p))
    return float(weights @ special.chdtrc(lags * k * k + k + 2 * j, value))


@method(
    "Multilevel Pearson test",
    Question.CLUSTERING,
    inputs=INPUTS,
    hypothesis=(
        "The cells of two days up to `lags` apart are independent, "
        "each with the right odds."
    ),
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
    """Compares how often each pair of loss sizes occurs a few days apart with how often
    it should.

    The statistic X_m of (15) is a sum over the lags. Each lag adds Pearson's statistic
    (16) of its table of pairs of cells against the odds θ_i θ_j. The form `lr` adds the
    table's likelihood ratio instead, as in the paper's footnote 3.
    """
    sample = Sample(series, levels)
    pairs_by_lag = need_pairs(sample.observed, lags)
    odds = np.outer(sample.theta, sample.theta).ravel()

    def statistic(cells: Cells) -> Floats:
        total = np.zeros(len(cells))
        for lag, pairs in enumerate(pairs_by_lag, start=1):
            table = pair_counts(cells, sample.kinds, sample.observed, lag)
            counts = table.reshape(len(cells), -1)
            if form == "lr":
                total += multinomial_lr(counts, odds)
            else:
                expected = pairs * odds
                total += (counts - expected) ** 2 @ (1 / expected)
        return total

    return sample.outcome(
        sampling,
        statistic,
        identity=("multilevel_pearson", lags, form),
        asymptotic=lambda value: _pearson_limit(value, sample.kinds - 1, lags),
        lagged=True,
    )


def _portmanteau(
    sample: Sample, centred: Floats, pairs_by_lag: list[int], cells: Cells
) -> Floats:
    """Return Hurlin and Tokpavi's Q for each row of `cells`, of shape (batch, days).

    `centred` has the shape (K + 1, K), and holds the centred exceptions of a day in
    each cell. Q is NaN for a row without exceptions, or whose covariance is singular.
    """
    n = sample.n
    covariance = centred.T @ (sample.counts(cells)[:, :, None] * centred) / n
    eigenvalues, axes = np.linalg.eigh(covariance)
    invertible = eigenvalues[:, 0] > SINGULAR_BELOW * eigenvalues[:, -1]
    deviations = np.sqrt(np.where(invertible[:, None], eigenvalues, 1.0))
    # In these coordinates the covariance is the identity matrix.
    whitened = centred @ axes / deviations[:, None, :]
    total = np.zeros(len(cells))
    for lag, pairs in enumerate(pairs_by_lag, start=1):
        table = pair_counts(cells, sample.kinds, sample.observed, lag)
        correlation = whitened.swapaxes(1, 2) @ table @ whitened / pairs
        total += (correlation**2).sum(axis=(1, 2)) / pairs
    return np.where(invertible & cells.any(axis=1), n * (n + 2) * total, np.nan)


@method(
    "Hurlin-Tokpavi portmanteau test",
    Question.CLUSTERING,
    inputs=INPUTS,
    hypothesis=(
        "Exceptions at all levels are uncorrelated with those up to `lags` days before."
    ),
    source=f"Hurlin and Tokpavi (2006); {SOURCE}",
)
def hurlin_tokpavi(
    series: Series, sampling: Sampling, levels: Levels = None, lags: Lags = 5
) -> Outcome:
    """Adds up the squared correlations between exceptions a few days apart, within and
    across levels.

    The statistic is Q = n(n + 2) Σ_j tr(C_j' C_0⁻¹ C_j C_0⁻¹) / n_j. Here n_j is the
    number of pairs of days at lag j, and C_j is their covariance of I − α. I marks an
    exception at each level, and α is its probability. The limit is χ²(lags · K²).
    """
    sample = Sample(series, levels)
    pairs_by_lag = need_pairs(sample.observed, lags)
    k = sample.kinds - 1
    alpha = 1 - np.array(sample.levels)
    # This is I − α at each level, for a day in each cell. The scaling leaves Q as it
    # is, and helps to tell whether the covariance is singular.
    centred = (np.tri(k + 1, k, -1) - alpha) / np.sqrt(alpha)

    def statistic(cells: Cells) -> Floats:
        return _portmanteau(sample, centred, pairs_by_lag, cells)

    if np.isnan(statistic(sample.cells)[0]):
        raise NotApplicable(
            "the exceptions' correlation matrix is singular: "
            "too few levels were passed",
            sample.n,
        )
    return sample.outcome(
        sampling,
        statistic,
        identity=("hurlin_tokpavi", lags),
        asymptotic=lambda value: chi2_tail(value, lags * k * k),
        lagged=True,
        tests_coverage=False,
    )

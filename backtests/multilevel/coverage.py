"""Tests of whether the right numbers of losses fall between each VaR and the next."""

import numpy as np

from backtests.catalogue import Question, method
from backtests.exceptions import Cells
from backtests.laws import chi2_tail, multinomial_lr
from backtests.montecarlo import Sampling
from backtests.multilevel.sample import INPUTS, SOURCE, Sample
from backtests.parameters import Levels
from backtests.result import NotApplicable, Outcome
from backtests.series import Floats, Series

HYPOTHESIS = "Losses pass each VaR with the probability that its level promises."


@method(
    "Pérignon-Smith test",
    Question.TAIL,
    inputs=INPUTS,
    hypothesis=HYPOTHESIS,
    source=f"Pérignon and Smith (2008); {SOURCE}",
)
def perignon_smith(
    series: Series, sampling: Sampling, levels: Levels = None
) -> Outcome:
    """Kupiec's test at several levels at once.

    The statistic is the likelihood ratio (8), 2 Σ T_i log(T_i / (n θ_i)) on n days. Its
    limit is χ²(K).
    """
    sample = Sample(series, levels)
    return sample.outcome(
        sampling,
        statistic=lambda cells: multinomial_lr(sample.counts(cells), sample.theta),
        identity=("perignon_smith",),
        asymptotic=lambda value: chi2_tail(value, sample.kinds - 1),
        lagged=False,
    )


@method(
    "Nass multinomial test",
    Question.TAIL,
    inputs=INPUTS,
    hypothesis=HYPOTHESIS,
    source="Kratz, Lok and McNeil (2018)",
)
def multinomial(series: Series, sampling: Sampling, levels: Levels = None) -> Outcome:
    """Pearson's test of the losses between VaR levels, corrected for cells that expect
    few.

    Pearson's statistic is S = Σ (T_i − n θ_i)² / (n θ_i). Nass compares cS with χ²(cK),
    where c = 2K / var(S), so that the two have the same exact mean and variance.
    """
    sample = Sample(series, levels)
    n = sample.n
    k = sample.kinds - 1
    expected = n * sample.theta
    variance = 2 * k + (np.sum(1 / sample.theta) - k * k - 4 * k - 1) / n
    if variance < 1e-9:
        raise NotApplicable("needs two days", n)
    scale = 2 * k / variance

    def statistic(cells: Cells) -> Floats:
        pearson = ((sample.counts(cells) - expected) ** 2 / expected).sum(axis=1)
        return np.asarray(scale * pearson)

    return sample.outcome(
        sampling,
        statistic,
        identity=("multinomial",),
        asymptotic=lambda value: chi2_tail(value, scale * k),
        lagged=False,
    )

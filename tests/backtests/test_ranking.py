"""The ranking of several models of one P&L."""

import numpy as np
import pytest
from scipy import stats

import backtests
from backtests import Series
from backtests.ranking import rank_models
from backtests.result import NotApplicable

Z_95 = stats.norm.ppf(0.95)


def models(pnl, **forecasts):
    """Return a series for each VaR at 95%, all with this P&L."""
    return {
        name: Series(pnl=pnl, var={0.95: np.broadcast_to(var, pnl.shape)})
        for name, var in forecasts.items()
    }


def pinball(pnl, var):
    """Return the quantile loss of each day, as the textbooks write it."""
    error = -pnl - var
    return np.maximum(0.95 * error, -0.05 * error)


def test_scores_and_p_values_are_those_of_a_paired_t_test_on_the_shared_days():
    # With tails this heavy, the sample's variance is above what the forecasts imply.
    pnl = 2 * np.random.default_rng(0).standard_t(4, 1000)
    late = np.where(np.arange(1000) < 200, np.nan, 2.6)
    ranking = rank_models(models(pnl, low=2.0, high=3.0, late=late, lowest=1.9))
    assert ranking.days == 800
    assert [model.name for model in ranking.models] == ["high", "late", "low", "lowest"]
    best = pinball(pnl[200:], 3.0)
    assert ranking.best.mean_score == pytest.approx(best.mean())
    for model, var in zip(ranking.models[1:], (2.6, 2.0, 1.9), strict=True):
        other = pinball(pnl[200:], var)
        assert model.mean_score == pytest.approx(other.mean())
        expected = 6 * stats.ttest_rel(best, other).pvalue
        assert model.p_value == pytest.approx(expected, rel=1e-6, abs=0)
    assert ranking.best_is_clear


def test_two_models_get_the_answer_of_compare_also_with_es():
    pnl = np.random.default_rng(1).normal(size=500)
    flat = np.ones(500)
    pair = {
        name: Series(pnl=pnl, var={0.975: var * flat}, es={0.975: 1.2 * var * flat})
        for name, var in (("low", 1.3), ("right", 1.96))
    }
    ranking = rank_models(pair)
    compared = backtests.run(pair, "compare")
    assert ranking.scores_es
    assert ranking.best.name == compared.details["better"]
    assert ranking.models[1].p_value == compared.p_value


def test_a_twin_of_the_best_leaves_no_clear_winner():
    pnl = np.random.default_rng(2).normal(size=500)
    ranking = rank_models(models(pnl, one=Z_95, twin=Z_95, bad=0.5))
    assert not ranking.best_is_clear
    assert [model.is_clearly_worse for model in ranking.models] == [False, False, True]


def test_different_pnls_are_not_ranked():
    pnl = np.random.default_rng(3).normal(size=100)
    with pytest.raises(NotApplicable, match="same P&L"):
        rank_models(models(pnl, one=2.0) | models(2 * pnl, other=2.0))


def test_equally_good_models_are_seldom_told_apart():
    """Without the allowance for six models, the same samples give too many."""
    rng = np.random.default_rng(4)
    smallest = []
    for _ in range(300):
        noisy = Z_95 * np.exp(0.3 * rng.normal(size=(6, 250)))
        members = models(
            rng.normal(size=250), **dict(zip("abcdef", noisy, strict=True))
        )
        smallest.append(min(each.p_value for each in rank_models(members).models[1:]))
    assert np.mean(np.array(smallest) <= 0.05) <= 0.05
    assert np.mean(np.array(smallest) / 15 <= 0.05) > 0.1

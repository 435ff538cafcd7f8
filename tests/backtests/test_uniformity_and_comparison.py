from datetime import date

import numpy as np
import pytest
from scipy import stats

from app.cli.demo_data import as_csv, recent_weekdays
from backtests import Series, run
from backtests.comparison import filtered_simulation
from backtests.simulate.testbed import T5, simulate_desks
from tests.backtests.samples import each_series

DESKS = simulate_desks("correct", 400, 250, np.random.default_rng(6))


def scaled(desk, factor, level=0.975, *, es=True):
    """Return the P&L with VaR, and optionally ES, at one level and times `factor`."""
    var = {level: factor * desk.var[level]}
    if not es:
        return Series(desk.pnl, var)
    return Series(desk.pnl, var, {level: factor * desk.es[level]})


def test_the_statistics_and_their_limits_agree_with_scipy():
    pit = DESKS.pit[0] ** 1.2
    ks = stats.kstest(pit, "uniform", method="asymp")
    cvm = stats.cramervonmises(pit, "uniform")
    for kind, theirs in (("ks", ks), ("cvm", cvm)):
        ours = run(Series(pit=pit), "uniformity", kind=kind)
        assert ours.statistic == pytest.approx(theirs.statistic)
        assert ours.p_value == pytest.approx(theirs.pvalue, rel=0.2)
        assert ours.p_value_asymptotic == pytest.approx(theirs.pvalue, rel=0.2)
    known = {"known_params": {"loc": 0, "scale": 1}, "n_mc_samples": 1}
    theirs = stats.goodness_of_fit(stats.uniform, pit, statistic="ad", **known)
    ours = run(Series(pit=pit), "uniformity", kind="ad")
    assert ours.statistic == pytest.approx(theirs.statistic)


@pytest.mark.study
@pytest.mark.parametrize("kind", ["ks", "cvm", "ad"])
@pytest.mark.parametrize("grid", [0, 50, 250])
def test_uniformity_holds_its_size_on_a_grid(kind, grid):
    pits = DESKS.pit
    if grid:
        pits = np.floor(pits * (grid + 1)) / grid
    results = [run(Series(pit=pit), "uniformity", kind=kind) for pit in pits]
    size = np.mean([result.p_value <= 0.05 for result in results])
    assert 0.02 <= size <= 0.08


def test_compare_agrees_with_a_slow_diebold_mariano():
    desk = DESKS.series(0)
    models = {"right": scaled(desk, 1), "low": scaled(desk, 0.5)}

    def score(loss, var, es):
        return max(loss - var, 0) / (0.025 * es) + var / es + np.log(es) - 1

    def daily_scores(model):
        return list(map(score, -model.pnl, model.var[0.975], model.es[0.975]))

    gaps = np.subtract(daily_scores(models["right"]), daily_scores(models["low"]))
    statistic = gaps.mean() / np.sqrt(gaps.var() / 250) * np.sqrt((250 + 1 - 2) / 250)
    found = run(models, "compare")
    assert found.statistic == pytest.approx(statistic)
    assert found.p_value_asymptotic == pytest.approx(
        2 * stats.t.sf(abs(statistic), 249)
    )
    assert found.details["better"] == "right"
    assert "same P&L" in run([desk, DESKS.series(1)], "compare").reason


@pytest.mark.study
@pytest.mark.parametrize("level", [0.975, 0.99])
def test_compare_holds_its_size_when_one_model_is_too_low_and_one_too_high(level):
    """Their expected scores are equal, and the daily differences are very skewed."""
    losses = T5.draw(np.random.default_rng(0), (2_000_000,))

    def expected_score(factor):
        var = factor * T5.quantile(level)
        return np.mean((level - (losses < var)) * (losses - var))

    low = 0.8
    factors = np.linspace(1.1, 1.5, 41)
    scores = [expected_score(factor) for factor in factors]
    high = np.interp(expected_score(low), scores, factors)
    rejected = []
    for desk in each_series(DESKS):
        pair = [scaled(desk, factor, level, es=False) for factor in (low, high)]
        rejected.append(run(pair, "compare").p_value <= 0.05)
    assert np.mean(rejected) <= 0.08


def test_the_benchmark_uses_earlier_days_alone_and_agrees_with_a_loop():
    loss = -DESKS.pnl[0]
    var, es = filtered_simulation(loss, 0.975)
    variance = np.mean(loss[:100] ** 2)
    residuals = []
    for value in loss[:199]:
        residuals.append(value / np.sqrt(variance))
        variance = 0.94 * variance + 0.06 * value**2
    worst = np.sqrt(variance) * np.sort(residuals)[-5:]
    assert var[199] == pytest.approx(worst[0])
    assert es[199] == pytest.approx(worst.mean())
    assert np.isnan(var[99])


def test_the_benchmark_seldom_beats_a_correct_model_and_often_a_bad_one():
    desks = each_series(DESKS)[:200]

    def share_beaten(factor):
        results = [run(scaled(desk, factor), "benchmark") for desk in desks]
        return np.mean([result.p_value <= 0.05 for result in results])

    assert share_beaten(1) <= 0.08
    assert share_beaten(0.4) > 0.6
    assert share_beaten(3) > 0.6


def test_two_portfolios_are_compared_through_the_service(lite):
    desk = DESKS.series(0)
    columns = {
        "new": {"pnl": desk.pnl, "var_99": desk.var[0.99]},
        "old": {"pnl": desk.pnl, "var_99": 0.3 * desk.var[0.99]},
    }
    dates = recent_weekdays(250, date(2024, 12, 31))
    lite.settle(as_csv(dates, columns), register=True)
    members = [{"bank": "acme", "portfolio": name} for name in columns]
    asked = lite.bank.post(
        "/v1/group-runs", json={"portfolios": members, "tests": [{"method": "compare"}]}
    )
    lite.work()
    results = lite.bank.get(asked.headers["location"]).json()["results"]
    assert results[0]["details"]["better"] == "acme/new"

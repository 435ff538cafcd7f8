from datetime import date

import numpy as np
import pytest
from scipy import stats

from app.cli.demo_data import as_csv, recent_weekdays
from backtests import Series, run
from backtests.comparison import filtered_simulation
from backtests.simulate.testbed import T5, simulate_desks

DESKS = simulate_desks("correct", 400, 250, np.random.default_rng(6))


def scaled(desk, factor, level=0.975, *, es=True):
    return Series(
        desk.pnl,
        {level: factor * desk.var[level]},
        {level: factor * desk.es[level]} if es else None,
    )


def test_the_statistics_and_their_limits_agree_with_scipy():
    pit = DESKS.pit[0] ** 1.2
    ks, cvm = (
        stats.kstest(pit, "uniform", method="asymp"),
        stats.cramervonmises(pit, "uniform"),
    )
    for kind, theirs in (("ks", ks), ("cvm", cvm)):
        ours = run(Series(pit=pit), "uniformity", kind=kind)
        assert ours.statistic == pytest.approx(theirs.statistic)
        assert (ours.p_value, ours.p_value_asymptotic) == pytest.approx(
            (theirs.pvalue,) * 2, rel=0.2
        )
    known = {"known_params": {"loc": 0, "scale": 1}, "n_mc_samples": 1}
    theirs = stats.goodness_of_fit(stats.uniform, pit, statistic="ad", **known)
    assert run(Series(pit=pit), "uniformity", kind="ad").statistic == pytest.approx(
        theirs.statistic
    )


@pytest.mark.study
@pytest.mark.parametrize("kind", ["ks", "cvm", "ad"])
@pytest.mark.parametrize("grid", [0, 50, 250])
def test_uniformity_holds_its_size_on_a_grid(kind, grid):
    pits = np.floor(DESKS.pit * (grid + 1)) / grid if grid else DESKS.pit
    assert (
        0.02
        <= np.mean(
            [
                run(Series(pit=pit), "uniformity", kind=kind).p_value <= 0.05
                for pit in pits
            ]
        )
        <= 0.08
    )


def test_compare_agrees_with_a_slow_diebold_mariano():
    desk = DESKS.series(0)
    models = {"right": scaled(desk, 1), "low": scaled(desk, 0.5)}

    def score(loss, v, e):
        return max(loss - v, 0) / (0.025 * e) + v / e + np.log(e) - 1

    a, b = ([*map(score, -m.pnl, m.var[0.975], m.es[0.975])] for m in models.values())
    gaps = np.subtract(a, b)
    statistic = gaps.mean() / np.sqrt(gaps.var() / 250) * np.sqrt((250 + 1 - 2) / 250)
    found = run(models, "compare")
    assert (found.statistic, found.p_value_asymptotic) == pytest.approx(
        (statistic, 2 * stats.t.sf(abs(statistic), 249))
    )
    assert found.details["better"] == "right"
    assert "same P&L" in run([desk, DESKS.series(1)], "compare").reason


@pytest.mark.study
@pytest.mark.parametrize("level", [0.975, 0.99])
def test_compare_holds_its_size_when_one_model_is_too_low_and_one_too_high(level):
    """Their expected scores are equal, and the daily differences are as skewed as they can be."""
    losses, true = T5.draw(np.random.default_rng(0), (2_000_000,)), T5.quantile(level)
    factors = np.linspace(1.1, 1.5, 41)
    expected = [
        np.mean((level - (losses < f * true)) * (losses - f * true))
        for f in (0.8, *factors)
    ]
    high = np.interp(expected[0], expected[1:], factors)
    pairs = (
        [scaled(desk, f, level, es=False) for f in (0.8, high)]
        for desk in map(DESKS.series, range(400))
    )
    assert np.mean([run(pair, "compare").p_value <= 0.05 for pair in pairs]) <= 0.08


def test_the_benchmark_uses_earlier_days_alone_and_agrees_with_a_loop():
    loss = -DESKS.pnl[0]
    var, es = filtered_simulation(loss, 0.975)
    variance, residuals = np.mean(loss[:100] ** 2), []
    for value in loss[:199]:
        residuals.append(value / np.sqrt(variance))
        variance = 0.94 * variance + 0.06 * value**2
    worst = np.sqrt(variance) * np.sort(residuals)[-5:]
    assert (var[199], es[199], np.isnan(var[99])) == pytest.approx(
        (worst[0], worst.mean(), True)
    )


def test_the_benchmark_seldom_beats_a_correct_model_and_often_a_bad_one():
    def beaten(factor):
        return np.mean(
            [
                run(scaled(DESKS.series(i), factor), "benchmark").p_value <= 0.05
                for i in range(200)
            ]
        )

    assert (beaten(1) <= 0.08, beaten(0.4) > 0.6, beaten(3) > 0.6) == (True, True, True)


def test_two_portfolios_are_compared_through_the_service(lite):
    desk = DESKS.series(0)
    columns = {
        name: {"pnl": desk.pnl, "var_99": f * desk.var[0.99]}
        for name, f in (("new", 1), ("old", 0.3))
    }
    lite.settle(
        as_csv(recent_weekdays(250, date(2024, 12, 31)), columns), register=True
    )
    members = [{"bank": "acme", "portfolio": name} for name in columns]
    asked = lite.bank.post(
        "/v1/group-runs", json={"portfolios": members, "tests": [{"method": "compare"}]}
    )
    lite.work()
    assert (
        lite.bank.get(asked.headers["location"]).json()["results"][0]["details"][
            "better"
        ]
        == "acme/new"
    )

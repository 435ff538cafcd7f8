"""Short seeded cuts of the studies on desks that look like a bank's, and what the findings say of them."""

import re

import numpy as np
import pytest

import tailwatch
from backtests import Series, run, run_suite, statistical_light
from backtests.simulate.real_desks import CORRECT, FEEDS, FLAWED
from backtests.simulate.shocks import ScaledT
from backtests.simulate.testbed import simulate_desks
from benchmarks.studies.real_desks import FED, lights
from tests.reference import DATA

CASES = DATA / "cases" / "statistics"


@pytest.fixture
def rng():
    return np.random.default_rng(3)


@pytest.mark.parametrize(
    "name", ["default", "short puts", "a flat week", "mostly zero", "rounded", "capped"]
)
@pytest.mark.study
def test_correct_desks_are_seldom_flagged(rng, name):
    for flagged, red in lights(CORRECT[name], 500, rng, FED).values():
        assert (flagged <= 0.085, red <= 0.008) == (
            True,
            True,
        )  # 6.5% and 0.3%, with two standard errors


@pytest.mark.parametrize(
    ("name", "least"),
    [
        ("one loss of 5 times VaR", 0.95),
        ("a missing factor", 0.37),
        ("volatility 25% too low", 0.6),
    ],
)
@pytest.mark.study
def test_one_var_and_es_are_enough_to_see_a_flaw(rng, name, least):
    assert (
        lights(FLAWED[name], 1000, rng, ["99 + ES"])["99 + ES"][0] >= least
    )  # 40%, less two standard errors


@pytest.mark.parametrize("name", ["flat_week.csv", "mostly_zero.csv"])
def test_days_without_a_loss_are_no_tail_losses(name):
    assert tailwatch.check(CASES / name).verdict.statistical.light == "green"


def test_huge_losses_are_named_with_their_dates_and_sizes():
    verdict = tailwatch.check(CASES / "three_huge_losses.csv").verdict
    assert (verdict.light != "green", verdict.headline) == (
        True,
        verdict.statistical.findings[0],
    )
    assert (
        len(re.findall(r"10\.0 times[^;(]*? on 2024-\d\d-\d\d", verdict.headline)) == 3
    )


def test_findings_are_few_and_a_pit_of_one_is_beyond_all_scenarios(rng):
    desks = simulate_desks("historical", 60, 250, rng)
    found = [statistical_light(desks.series(desk)).findings for desk in range(60)]
    said = " ".join(map(" ".join, found))
    assert (
        max(map(len, found)),
        "worse than all 250 scenarios" in said,
        "1 in 502" in said,
    ) == (
        3,
        True,
        False,
    )


def test_losses_are_not_said_to_come_in_runs_when_only_gains_lead_them(rng):
    pit = rng.uniform(0.2, 0.8, 250)
    pit[10::12], pit[9::12], pit[8::12] = 0.97, 0.001, 0.001
    assert "follow large moves, of either sign" in " ".join(
        statistical_light(Series(pit=pit)).findings
    )


def test_a_thin_far_tail_is_not_called_conservative(rng):
    desks = FLAWED["a missing factor"](rng, 200, 250)
    hit = [
        desk
        for desk in map(desks.series, range(200))
        if (-desk.pnl > 3 * desk.var[0.99]).any()
    ]
    assert not any(
        statistical_light(FEEDS[feed](desk)).conservative
        for desk in hit
        for feed in FED
    )


def test_flat_days_turn_no_test_grey(rng):
    desk = CORRECT["t5"](rng, 1, 250).series(0)
    traded = np.arange(250) % 50 > 1
    var, es = (
        {level: traded * values for level, values in risk.items()}
        for risk in (desk.var, desk.es)
    )
    flat = Series(
        traded * desk.pnl,
        var,
        es,
        np.where(traded, desk.pit, 1),
        traded * desk.volatility,
    )
    assert [r.status for r in run_suite(flat, draws=99)] == [
        r.status for r in run_suite(desk, draws=99)
    ]


def test_a_tail_that_the_forecasts_leave_open_is_said_so_and_is_not_red_by_itself(rng):
    desk = CORRECT["t5"](rng, 1, 250).series(0)
    assert "warning" not in run(desk, "acerbi_szekely").details
    pnl = np.where(np.arange(250) == 9, -300 * desk.volatility, desk.pnl)
    open_ended = run(Series(pnl, {0.975: desk.var[0.975]}, desk.es), "acerbi_szekely")
    assert (
        open_ended.p_value,
        open_ended.light,
        "pin down" in open_ended.details["warning"],
    ) == (
        0.001,
        "amber",
        True,
    )
    assert (
        run(Series(3 * pnl, {0.975: desk.var[0.975]}, desk.es), "acerbi_szekely").light
        == "red"
    )


def test_the_s_test_is_simulated_on_any_number_of_days(rng):
    desk = CORRECT["t5"](rng, 1, 600).series(0)
    found = [
        run(desk, "multi_quantile", hypothesis=name, draws=99).inference
        for name in ("S", "J1")
    ]
    assert found == ["monte_carlo", "bootstrap"]


def test_normal_tails_on_a_heavy_desk_are_seldom_called_conservative(rng):
    desks = simulate_desks("normal-tails", 500, 250, rng, ScaledT(3))
    assert (
        np.mean([statistical_light(desks.series(i)).conservative for i in range(500)])
        <= 0.1
    )


BAD_DAYS = np.isin(np.arange(250), (40, 120, 200))


def hidden(rng, var99=1.0, var975=1.0, es=1.0, multiple=10):
    """Three huge losses, with each forecast multiplied by its factor on those days."""
    desk = CORRECT["t5"](rng, 1, 250).series(0)

    def sent(forecast, factor):
        return forecast * np.where(BAD_DAYS, factor, 1)

    return Series(
        np.where(BAD_DAYS, -multiple * desk.var[0.99], desk.pnl),
        {0.99: sent(desk.var[0.99], var99), 0.975: sent(desk.var[0.975], var975)},
        {0.975: sent(desk.es[0.975], es)},
    )


@pytest.mark.parametrize("feed", ["no PITs", "99 + ES", "99 alone"])
@pytest.mark.parametrize("factor", [np.nan, 0, -1])
@pytest.mark.parametrize(
    "which", [["es"], ["var975"], ["var99"], ["es", "var975", "var99"]]
)
def test_a_blank_or_absurd_forecast_hides_no_loss(rng, feed, factor, which):
    assert (
        statistical_light(
            FEEDS[feed](hidden(rng, **dict.fromkeys(which, factor)))
        ).light
        != "green"
    )


@pytest.mark.parametrize("feed", ["99 + ES", "99 alone"])
@pytest.mark.parametrize(
    ("blank", "bad", "light"),
    [
        (range(3), [0, 1, 2], "red"),
        (range(100, 107), [106], "amber"),
        (range(150), [10, 50, 90], "red"),
    ],
)
def test_a_blank_with_nothing_near_it_hides_no_huge_loss(rng, feed, blank, bad, light):
    desk, days = CORRECT["t5"](rng, 1, 250).series(0), np.arange(250)
    pnl = np.where(np.isin(days, bad), -10 * np.median(desk.var[0.99]), desk.pnl)
    sent = FEEDS[feed](Series(pnl, desk.var, desk.es))
    blanked = sent.with_forecasts(
        lambda forecast: np.where(np.isin(days, blank), np.nan, forecast)
    )
    assert statistical_light(blanked).light == light


@pytest.mark.parametrize("blank", [np.arange(250) < 100, np.arange(250) % 5 > 0])
@pytest.mark.study
def test_blank_days_seldom_turn_a_sound_desk_amber(rng, blank):
    desks = (
        FEEDS["99 + ES"](desk)
        for desk in map(CORRECT["t5"](rng, 600, 250).series, range(600))
    )
    blanked = (
        desk.with_forecasts(lambda forecast: np.where(blank, np.nan, forecast))
        for desk in desks
    )
    assert (
        np.mean([statistical_light(desk).light != "green" for desk in blanked]) <= 0.08
    )


def test_one_large_es_does_not_set_the_shape_of_the_tail(rng):
    desk = hidden(rng)
    es = np.where(np.arange(250) == 0, 3 * desk.var[0.99], np.nan)
    assert (
        statistical_light(Series(desk.pnl, {0.99: desk.var[0.99]}, {0.975: es})).light
        == "red"
    )


def test_a_huge_loss_that_a_heavy_tail_excuses_is_still_named(rng):
    desk = hidden(rng, multiple=4)
    found = statistical_light(
        Series(desk.pnl, {0.99: desk.var[0.99]}, {0.975: 3 * desk.var[0.99]})
    )
    assert (found.light, "4.0 times the 99% VaR" in found.headline) == ("green", True)


def test_a_few_stale_days_or_one_pit_do_not_weaken_the_light(rng):
    desk = FEEDS["99 + ES"](FLAWED["one loss of 5 times VaR"](rng, 1, 250).series(0))
    stale = np.where(np.abs(desk.pnl) <= np.sort(np.abs(desk.pnl))[14], 0, desk.pnl)
    pit = np.where(np.arange(250) == 0, 0.5, np.nan)
    others = Series(stale, desk.var, desk.es), Series(desk.pnl, desk.var, desk.es, pit)
    assert [statistical_light(each).p_value for each in others] == [
        statistical_light(desk).p_value
    ] * 2


def test_regressions_on_forecasts_from_few_scenarios_carry_a_warning(rng):
    desks = map(CORRECT["interpolated"](rng, 20, 250).series, range(20))
    assert all(
        "warning" in run(FEEDS["full"](desk), "multi_quantile", draws=19).details
        for desk in desks
    )

"""Short seeded cuts of the studies on desks that look like a bank's.

These tests also check what the findings say of such desks.
"""

import re

import numpy as np
import pytest

import tailwatch
from backtests import Series, run, run_suite, statistical_light
from backtests.simulate.real_desks import CORRECT, FEEDS, FLAWED
from backtests.simulate.shocks import ScaledT
from backtests.simulate.testbed import simulate_desks
from benchmarks.studies.real_desks import FED, lights
from tests.backtests.samples import each_series, times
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
        # 6.5% and 0.3%, with two standard errors.
        assert flagged <= 0.085
        assert red <= 0.008


@pytest.mark.parametrize(
    ("name", "least"),
    [
        ("one loss of 5 times VaR", 0.95),
        ("a missing factor", 0.37),  # 40%, less two standard errors
        ("volatility 25% too low", 0.6),
    ],
)
@pytest.mark.study
def test_one_var_and_es_are_enough_to_see_a_flaw(rng, name, least):
    flagged, _ = lights(FLAWED[name], 1000, rng, ["99 + ES"])["99 + ES"]
    assert flagged >= least


@pytest.mark.parametrize("name", ["flat_week.csv", "mostly_zero.csv"])
def test_days_without_a_loss_are_no_tail_losses(name):
    assert tailwatch.check(CASES / name).verdict.statistical.light == "green"


def test_huge_losses_are_named_with_their_dates_and_sizes():
    verdict = tailwatch.check(CASES / "three_huge_losses.csv").verdict
    assert verdict.light != "green"
    assert verdict.headline.startswith("The tail is too thin")
    finding = verdict.statistical.findings[0]
    named = re.findall(r"10\.0 times[^;(]*? on 2024-\d\d-\d\d", finding)
    assert len(named) == 3


def test_findings_are_few_and_a_pit_of_one_is_beyond_all_scenarios(rng):
    desks = each_series(simulate_desks("historical", 60, 250, rng))
    by_desk = [statistical_light(desk).findings for desk in desks]
    assert max(len(findings) for findings in by_desk) == 3
    text = " ".join(" ".join(findings) for findings in by_desk)
    assert "worse than all 250 scenarios" in text
    assert "1 in 502" not in text


def test_losses_are_not_said_to_come_in_runs_when_only_gains_lead_them(rng):
    pit = rng.uniform(0.2, 0.8, 250)
    pit[8::12] = 0.001
    pit[9::12] = 0.001
    pit[10::12] = 0.97
    findings = statistical_light(Series(pit=pit)).findings
    assert "follow large moves, of either sign" in " ".join(findings)


def test_a_thin_far_tail_is_not_called_conservative(rng):
    desks = each_series(FLAWED["a missing factor"](rng, 200, 250))
    with_huge_loss = [desk for desk in desks if (-desk.pnl > 3 * desk.var[0.99]).any()]
    for desk in with_huge_loss:
        for feed in FED:
            assert not statistical_light(FEEDS[feed](desk)).conservative


def test_flat_days_turn_no_test_grey(rng):
    desk = CORRECT["t5"](rng, 1, 250).series(0)
    traded = np.arange(250) % 50 > 1
    flat = Series(
        traded * desk.pnl,
        times(traded, desk.var),
        times(traded, desk.es),
        np.where(traded, desk.pit, 1),
        traded * desk.volatility,
    )

    def statuses(series):
        return [result.status for result in run_suite(series, draws=99)]

    assert statuses(flat) == statuses(desk)


def test_a_tail_that_the_forecasts_leave_open_is_said_so_and_is_not_red_by_itself(rng):
    desk = CORRECT["t5"](rng, 1, 250).series(0)
    assert "warning" not in run(desk, "acerbi_szekely").details
    pnl = np.where(np.arange(250) == 9, -300 * desk.volatility, desk.pnl)
    one_var = {0.975: desk.var[0.975]}
    open_ended = run(Series(pnl, one_var, desk.es), "acerbi_szekely")
    assert open_ended.p_value == 0.001
    assert open_ended.light == "amber"
    assert "pin down" in open_ended.details["warning"]
    tripled = run(Series(3 * pnl, one_var, desk.es), "acerbi_szekely")
    assert tripled.light == "red"


def test_the_s_test_is_simulated_on_any_number_of_days(rng):
    desk = CORRECT["t5"](rng, 1, 600).series(0)
    s_test = run(desk, "multi_quantile", hypothesis="S", draws=99)
    assert s_test.inference == "monte_carlo"
    j1_test = run(desk, "multi_quantile", hypothesis="J1", draws=99)
    assert j1_test.inference == "bootstrap"


def test_normal_tails_on_a_heavy_desk_are_seldom_called_conservative(rng):
    desks = simulate_desks("normal-tails", 500, 250, rng, ScaledT(3))
    marked = [statistical_light(desk).conservative for desk in each_series(desks)]
    assert np.mean(marked) <= 0.1


BAD_DAYS = np.isin(np.arange(250), (40, 120, 200))


def hidden(rng, var99=1.0, var975=1.0, es=1.0, multiple=10):
    """Return a desk with losses of `multiple` times VaR on the three `BAD_DAYS`.

    On those days, each forecast is multiplied by the factor that is given for it.
    """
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
    desk = hidden(rng, **dict.fromkeys(which, factor))
    assert statistical_light(FEEDS[feed](desk)).light != "green"


def blanked(series, is_blank):
    """Return the series without any forecast on the flagged days."""
    return series.with_forecasts(lambda forecast: np.where(is_blank, np.nan, forecast))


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
    desk = CORRECT["t5"](rng, 1, 250).series(0)
    days = np.arange(250)
    pnl = np.where(np.isin(days, bad), -10 * np.median(desk.var[0.99]), desk.pnl)
    sent = FEEDS[feed](Series(pnl, desk.var, desk.es))
    assert statistical_light(blanked(sent, np.isin(days, blank))).light == light


@pytest.mark.parametrize("blank", [np.arange(250) < 100, np.arange(250) % 5 > 0])
@pytest.mark.study
def test_blank_days_seldom_turn_a_sound_desk_amber(rng, blank):
    flagged = []
    for desk in each_series(CORRECT["t5"](rng, 600, 250)):
        sent = blanked(FEEDS["99 + ES"](desk), blank)
        flagged.append(statistical_light(sent).light != "green")
    assert np.mean(flagged) <= 0.08


def test_one_large_es_does_not_set_the_shape_of_the_tail(rng):
    desk = hidden(rng)
    es = np.where(np.arange(250) == 0, 3 * desk.var[0.99], np.nan)
    series = Series(desk.pnl, {0.99: desk.var[0.99]}, {0.975: es})
    assert statistical_light(series).light == "red"


def test_a_huge_loss_that_a_heavy_tail_excuses_is_still_named(rng):
    desk = hidden(rng, multiple=4)
    found = statistical_light(
        Series(desk.pnl, {0.99: desk.var[0.99]}, {0.975: 3 * desk.var[0.99]})
    )
    assert found.light == "green"
    assert "4.0 times the 99% VaR" in found.headline


def test_a_few_stale_days_or_one_pit_do_not_weaken_the_light(rng):
    desk = FEEDS["99 + ES"](FLAWED["one loss of 5 times VaR"](rng, 1, 250).series(0))
    stale = np.where(np.abs(desk.pnl) <= np.sort(np.abs(desk.pnl))[14], 0, desk.pnl)
    pit = np.where(np.arange(250) == 0, 0.5, np.nan)
    p_value = statistical_light(desk).p_value
    with_stale_days = Series(stale, desk.var, desk.es)
    assert statistical_light(with_stale_days).p_value == p_value
    with_one_pit = Series(desk.pnl, desk.var, desk.es, pit)
    assert statistical_light(with_one_pit).p_value == p_value


def test_regressions_on_forecasts_from_few_scenarios_carry_a_warning(rng):
    for desk in each_series(CORRECT["interpolated"](rng, 20, 250)):
        result = run(FEEDS["full"](desk), "multi_quantile", draws=19)
        assert "warning" in result.details

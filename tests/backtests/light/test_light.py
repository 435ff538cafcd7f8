import numpy as np
import pytest

from backtests import Series, statistical_light
from backtests.light.grid import grid_size
from backtests.light.scores import pit_runs
from backtests.simulate.testbed import FLAWS, simulate_desks
from benchmarks.studies.light import INPUTS, rates
from tests.backtests.samples import CALM, EDGES, each_series, logistic_desk, times
from tests.reference import from_hits, series_of


@pytest.fixture
def rng():
    return np.random.default_rng(8)


@pytest.mark.parametrize("inputs", ["everything", "grid", *INPUTS])
@pytest.mark.study
def test_few_correct_models_are_flagged(rng, inputs):
    model = "correct"
    if inputs == "grid":
        model = "correct-grid"
    found = rates(rng, model, 1000, edit=INPUTS.get(inputs))
    # 5% and 0.1%, with two and a half standard errors of 1,000 desks.
    assert found.flagged <= 0.067
    assert found.red <= 0.004
    assert found.conservative <= 0.11


@pytest.mark.study
def test_pits_and_pnl_on_different_days_raise_no_more_false_alarms(rng):
    halves = INPUTS["P&L for half the days and PITs for the rest"]
    # A null that shares their days gives 6%.
    assert rates(rng, "correct", 5000, edit=halves).flagged <= 0.052


@pytest.mark.study
def test_a_prudent_model_is_green_and_marked(rng):
    found = rates(rng, "conservative", 1000)
    assert found.flagged <= 0.01
    assert found.conservative >= 0.8
    assert statistical_light(from_hits(np.zeros(250))).conservative


@pytest.mark.study
def test_flaws_are_found_more_often_than_by_counting(rng):
    by_flaw = [rates(rng, flaw, 300) for flaw in FLAWS]
    assert np.mean([found.basel for found in by_flaw]) < 0.45
    assert np.mean([found.flagged for found in by_flaw]) > 0.55


@pytest.mark.parametrize(("var", "es"), [(0.6, 1.0), (1.0, 0.75), (None, 0.5)])
def test_uniform_pits_do_not_cover_for_understated_var_or_es(rng, var, es):
    lights = []
    for honest in each_series(simulate_desks("correct", 100, 250, rng)):
        low_var = None
        if var:
            low_var = times(var, honest.var)
        series = Series(honest.pnl, low_var, times(es, honest.es), honest.pit)
        lights.append(statistical_light(series).light)
    assert lights.count("green") <= 10


def test_findings_say_what_is_wrong_and_which_test_shows_it():
    crisis = statistical_light(
        from_hits(np.isin(np.arange(250), np.arange(100, 126, 2)))
    )
    assert crisis.light == "red"
    assert crisis.findings[0].startswith(
        "13 losses above the 99% VaR, 2.5 expected (exceptions at 99%, p <"
    )
    assert crisis.findings[1].startswith(
        "Large losses come in runs, most of all from day 101: 12 "
    )
    deep = Series(
        np.where(np.arange(250) % 40 == 0, -1.68, 0),
        {0.975: np.ones(250)},
        {0.975: np.full(250, 1.2)},
    )
    finding = statistical_light(deep).findings[0]
    assert "were 1.40 times what ES allowed; the worst loss was 1.7 times" in finding


def test_each_member_can_turn_the_light_red_by_itself(rng):
    honest = simulate_desks("correct", 1, 250, rng).series(0)
    low = honest.var | {0.95: honest.var[0.95] / 10}
    series = Series(honest.pnl, low, honest.es, honest.pit)
    assert statistical_light(series).light == "red"


def test_one_day_alone_is_never_red_by_its_pit():
    for extreme in (1 - 1e-12, 1.0):
        series = Series(pit=np.r_[extreme, CALM[1:]])
        assert statistical_light(series).light != "red"


def test_too_few_days_or_no_usable_inputs_are_grey():
    assert statistical_light(Series(pit=[0.5] * 29)).light == "grey"
    assert statistical_light(Series(pit=[0.5] * 30)).light == "green"
    assert "30 days" in statistical_light(Series(pnl=np.ones(250))).reason


@pytest.mark.parametrize("edge", [edge for edge in EDGES if edge != "10,000 days"])
def test_edge_samples_give_a_light(edge):
    found = statistical_light(logistic_desk(EDGES[edge]))
    if not found.reason:
        assert 0 < found.p_value <= 1
        assert np.isfinite([test.statistic for test in found.panel]).all()


def test_units_do_not_matter():
    found = {
        statistical_light(series_of("sim_historical.csv", slice(250), scale)).p_value
        for scale in (1e-4, 1, 1e9)
    }
    assert len(found) == 1


@pytest.mark.parametrize("size", [100, 250, 260, 500, 1000])
def test_a_grid_is_recognised_through_rounding_and_a_stray_value(rng, size):
    on_grid = np.round(rng.integers(size + 1, size=249) / size, 4)
    assert grid_size(np.r_[0.123456, on_grid]) == size
    assert grid_size(rng.random(250).round(4)) == 0


def test_the_runs_score_agrees_with_a_loop_across_gaps_and_blocks(rng):
    pit = np.where(rng.random(2500) < 0.03, np.nan, rng.random(2500))
    recent = np.zeros(2500)
    for day in range(1, 2500):
        move = np.nan_to_num((2 * pit[day - 1] - 1) ** 4 - 0.2)
        recent[day] = 0.9 * recent[day - 1] + move
    outcomes = np.nan_to_num(np.maximum(pit - 0.9, 0) / 0.1 - 0.05)
    assert pit_runs(pit[None])[0] == pytest.approx((recent - recent.mean()) @ outcomes)

"""The factors that VaR and ES needed, and the flaws that a light names."""

import numpy as np
import pytest
from scipy import stats

from backtests import Series, statistical_light, understatement
from backtests.simulate.testbed import simulate_desks
from benchmarks.studies import scales


def t5_desk(days, factor=1.0, seed=0):
    """Return a desk of t5 losses whose forecasts should be `factor` times larger."""
    losses = stats.t(5).rvs(days, random_state=seed)
    es = stats.t(5).expect(lb=stats.t(5).ppf(0.975), conditional=True)
    return Series(
        pnl=-losses,
        var={0.99: np.full(days, stats.t(5).ppf(0.99) / factor)},
        es={0.975: np.full(days, es / factor)},
    )


def multiples(desk):
    return np.sort(-desk.pnl / desk.var[0.99])[::-1]


def test_a_year_is_bounded_below_by_its_sixth_largest_multiple():
    desk = t5_desk(250, factor=1.5)
    assert understatement(desk).var_scale.low == multiples(desk)[5]


def test_an_upper_bound_of_var_needs_299_days():
    assert understatement(t5_desk(298)).var_scale.high is None
    desk = t5_desk(299)
    assert understatement(desk).var_scale.high == multiples(desk)[0]


@pytest.mark.parametrize("forecast", ["var_scale", "es_scale"])
def test_a_long_series_finds_the_true_factor(forecast):
    scale = getattr(understatement(t5_desk(200_000, factor=1.5)), forecast)
    assert scale.estimate == pytest.approx(1.5, rel=0.02)
    assert scale.low < 1.5 < scale.high
    assert scale.high - scale.low < 0.2


def test_one_huge_loss_moves_es_and_not_var():
    desk = t5_desk(250)
    pnl = desk.pnl.copy()
    pnl[pnl.argmin()] *= 100
    before = understatement(desk)
    after = understatement(Series(pnl, desk.var, desk.es))
    assert after.var_scale == before.var_scale
    assert after.es_scale.estimate > 3 * before.es_scale.estimate


@pytest.mark.parametrize("stand_in", [np.nan, 0.0, -1.0])
def test_a_bank_cannot_hide_its_losses_behind_blank_or_zero_forecasts(stand_in):
    desk = t5_desk(250, factor=2)
    var = np.where(-desk.pnl > desk.var[0.99], stand_in, desk.var[0.99])
    hidden = understatement(Series(desk.pnl, {0.99: var}))
    assert hidden.var_scale == understatement(desk).var_scale


@pytest.mark.parametrize(
    "series",
    [
        Series(pit=np.linspace(0, 1, 250)),
        Series(pnl=np.ones(29), var={0.99: np.ones(29)}),
        Series(pnl=np.zeros(250), var={0.99: np.zeros(250)}),
    ],
    ids=["no P&L", "29 days", "no position"],
)
def test_there_is_no_factor_without_days_to_judge_by(series):
    assert understatement(series).var_scale is None


@pytest.mark.parametrize(("pnl", "var"), [(1.0, 1.0), (-1.0, 1.0), (-1e15, 1e-300)])
@pytest.mark.parametrize("level", [0.5, 0.99, 0.9999])
def test_odd_desks_get_finite_factors_in_order(pnl, var, level):
    forecasts = {level: np.full(40, var)}
    found = understatement(Series(np.full(40, pnl), forecasts, forecasts))
    for scale in (found.var_scale, found.es_scale):
        assert 0 <= scale.low <= scale.estimate < np.inf


def test_a_green_light_names_no_flaw():
    light = statistical_light(t5_desk(250, factor=0.9))
    assert light.light == "green"
    assert light.flaws == []


def test_half_the_volatility_is_too_low_although_every_test_rejects_it():
    desks = simulate_desks("correct", 20, 250, np.random.default_rng(1))
    for desk in map(desks.series, range(20)):
        pit = stats.t(5).cdf(2 * stats.t(5).ppf(desk.pit))
        halved = Series(2 * desk.pnl, desk.var, desk.es, pit)
        assert statistical_light(halved).flaws[0] == "too_low"


def test_only_a_model_that_is_merely_slow_can_stop_at_amber():
    desks = simulate_desks("historical", 150, 250, np.random.default_rng(1))
    spared = set()
    for desk in map(desks.series, range(150)):
        usual = statistical_light(desk)
        lenient = statistical_light(desk, slow_stops_at_amber=True)
        if usual.light == "red":
            spared.add((usual.flaws == ["slow"], lenient.light))
        else:
            assert lenient == usual
    assert spared == {(True, "amber"), (False, "red")}


@pytest.mark.study
def test_the_factors_keep_their_promises_in_a_short_study():
    table = scales.scale_table(600, np.random.default_rng(1))
    # The promises, less three standard errors of 600 desks.
    for var_alarms, _, _, es_alarms, _, _ in table.rows.values():
        assert var_alarms.rate <= 0.095
        assert es_alarms.rate <= 0.095
    _, power, error, *_ = table.rows["correct"]
    assert power.rate >= 0.85
    assert error.rate <= 0.105


@pytest.mark.study
def test_the_planted_flaw_is_named_first_in_a_short_study():
    table = scales.flaw_table(600, np.random.default_rng(1))
    assert min(cell.rate for cell in table.cells) >= 0.85

"""Gross errors must show.

Odd but honest inputs must neither raise alarms nor hide evidence.
"""

import numpy as np
import pytest

from backtests import Series, run, statistical_light
from backtests.light.grid import grid_size
from backtests.simulate.testbed import simulate_desks
from tests.backtests.samples import each_series, times

DESKS = simulate_desks("correct", 20, 250, np.random.default_rng(11))
SPARSE = np.where(np.arange(250) < 5, 1.0, np.nan)


def scaled(desk, factor):
    """Return the desk without PITs, and with every forecast multiplied by `factor`."""
    var = times(factor, desk.var)
    es = times(factor, desk.es)
    return Series(desk.pnl, var, es, volatility=factor * desk.volatility)


@pytest.mark.parametrize(
    ("method", "params"),
    [
        ("esr", {}),
        ("esr", {"version": "intercept"}),
        ("conditional_calibration", {}),
        ("conditional_calibration", {"kind": "general"}),
        ("multi_quantile", {"hypothesis": "J1"}),
        ("multi_quantile", {"hypothesis": "J2"}),
    ],
)
def test_forecasts_of_half_the_true_size_are_caught_on_one_year(method, params):
    p_values = [
        run(scaled(desk, 0.5), method, draws=199, **params).p_value
        for desk in each_series(DESKS)
    ]
    assert sum(p_value <= 0.05 for p_value in p_values) >= 17


def test_failed_draws_are_replaced_so_that_red_stays_in_reach():
    desk = DESKS.series(0)
    losses = np.where(-desk.pnl > desk.var[0.975], 30 * desk.pnl, desk.pnl)
    results = [
        run(Series(losses, desk.var, desk.es), "acerbi_szekely", kind="Z1", seed=s)
        for s in range(5)
    ]
    assert {result.light for result in results} == {"red"}
    assert any(result.details["failed_draws"] for result in results)


def test_a_null_without_one_usable_draw_gives_no_light():
    desk = DESKS.series(0)
    var = {0.975: np.full(250, np.sort(-desk.pnl)[-4])}
    result = run(Series(desk.pnl, var, var), "exceedance_residual")
    assert result.status == "not_applicable"
    assert "undefined in" in result.reason


def test_a_sparse_or_deep_level_takes_nothing_from_the_light():
    honest = DESKS.series(1)
    desk = scaled(honest, 0.4)
    var = desk.var[0.99]
    es = desk.es[0.975]
    for forecasts in (
        {"var": {0.995: var, 0.95: SPARSE}},
        {"es": {0.99: es, 0.975: SPARSE}},
        {"var": {0.95: honest.var[0.95], 0.995: var}},
    ):
        assert statistical_light(Series(desk.pnl, **forecasts)).light == "red"


def test_a_sparse_or_deep_level_takes_nothing_from_tests_of_several_levels():
    desk = scaled(DESKS.series(1), 0.4)
    tail = {level: desk.var[level] for level in (0.975, 0.99)}
    for extra in ({0.999: 2 * desk.var[0.99]}, {0.995: SPARSE}):
        result = run(Series(desk.pnl, tail | extra), "multi_quantile", draws=0)
        assert result.details["levels"] == [0.975, 0.99]
    result = run(Series(desk.pnl, tail | {0.95: SPARSE}), "perignon_smith", draws=0)
    assert result.n == 250


def test_a_grid_is_found_behind_three_decimals():
    rng = np.random.default_rng(2)
    for size in (252, 260, 365):
        pit = rng.integers(size + 1, size=250) / size
        assert grid_size(pit.round(3)) == size
    assert grid_size(rng.random(250).round(3)) == 1000


def test_a_model_with_too_many_exceptions_is_never_called_conservative():
    desks = simulate_desks("normal-tails", 400, 250, np.random.default_rng(3))
    marked = [
        desk for desk in each_series(desks) if statistical_light(desk).conservative
    ]
    assert max(np.sum(-desk.pnl > desk.var[0.99]) for desk in marked) <= 2


@pytest.mark.study
def test_the_joint_es_test_holds_its_size_on_many_short_series():
    rng = np.random.default_rng(4)
    p_values = []
    for _ in range(100):
        group = [Series(pit=row) for row in rng.random((300, 30))]
        p_values.append(run(group, "es_multivariate").p_value)
    assert np.mean(np.array(p_values) <= 0.05) <= 0.08


def test_masked_values_are_missing():
    series = Series(np.ma.masked_array([1, -999], [0, 1]))
    assert np.isnan(series.pnl).tolist() == [False, True]

"""Gross errors must show, and odd but honest inputs must not raise alarms or hide evidence."""

import numpy as np
import pytest

from backtests import Series, run, statistical_light
from backtests.light.grid import grid_size
from backtests.simulate.testbed import simulate_desks

DESKS = simulate_desks("correct", 20, 250, np.random.default_rng(11))
SPARSE = np.where(np.arange(250) < 5, 1.0, np.nan)


def scaled(desk, factor):
    var, es = (
        {level: factor * x for level, x in risk.items()} for risk in (desk.var, desk.es)
    )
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
    found = [
        run(scaled(DESKS.series(i), 0.5), method, draws=199, **params).p_value
        for i in range(20)
    ]
    assert sum(p <= 0.05 for p in found) >= 17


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
    assert (result.status, "undefined in" in result.reason) == ("not_applicable", True)


def test_a_sparse_or_deep_level_takes_nothing_from_the_others():
    desk = scaled(DESKS.series(1), 0.4)
    var, es = desk.var[0.99], desk.es[0.975]
    for extra in (
        {"var": {0.995: var, 0.95: SPARSE}},
        {"es": {0.99: es, 0.975: SPARSE}},
    ):
        assert statistical_light(Series(desk.pnl, **extra)).light == "red"
    assert (
        statistical_light(
            Series(desk.pnl, {0.95: DESKS.series(1).var[0.95], 0.995: var})
        ).light
        == "red"
    )
    tail = {level: desk.var[level] for level in (0.975, 0.99)}
    for extra in ({0.999: 2 * var}, {0.995: SPARSE}):
        assert run(Series(desk.pnl, tail | extra), "multi_quantile", draws=0).details[
            "levels"
        ] == [
            0.975,
            0.99,
        ]
    assert (
        run(Series(desk.pnl, tail | {0.95: SPARSE}), "perignon_smith", draws=0).n == 250
    )


def test_a_grid_is_found_behind_three_decimals():
    rng = np.random.default_rng(2)
    assert [
        grid_size((rng.integers(n + 1, size=250) / n).round(3)) for n in (252, 260, 365)
    ] == [
        252,
        260,
        365,
    ]
    assert grid_size(rng.random(250).round(3)) == 1000


def test_a_model_with_too_many_exceptions_is_never_called_conservative():
    desks = simulate_desks("normal-tails", 400, 250, np.random.default_rng(3))
    marked = [
        desk
        for desk in map(desks.series, range(400))
        if statistical_light(desk).conservative
    ]
    assert max(np.sum(-desk.pnl > desk.var[0.99]) for desk in marked) <= 2


@pytest.mark.study
def test_the_joint_es_test_holds_its_size_on_many_short_series():
    rng = np.random.default_rng(4)
    found = [
        run([Series(pit=row) for row in rng.random((300, 30))], "es_multivariate")
        for _ in range(100)
    ]
    assert np.mean([result.p_value <= 0.05 for result in found]) <= 0.08


def test_masked_values_are_missing():
    assert np.isnan(Series(np.ma.masked_array([1, -999], [0, 1])).pnl).tolist() == [
        False,
        True,
    ]

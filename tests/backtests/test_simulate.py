import numpy as np
import pytest
from scipy import special

from backtests.simulate.forecasters import (
    filtered_historical,
    historical,
    rolling_normal,
)
from backtests.simulate.processes import vt_arma
from backtests.simulate.shocks import Normal, ScaledT, SkewedT
from tests.reference import table


@pytest.mark.parametrize("shocks", [Normal(), ScaledT(5), SkewedT(5, 1.3)], ids=repr)
def test_a_distribution_agrees_with_its_own_draws(shocks):
    draws = shocks.draw(np.random.default_rng(0), (1_000_000,))
    var = shocks.quantile(0.975)
    assert draws.mean() == pytest.approx(0, abs=0.015)
    assert draws.var() == pytest.approx(1, abs=0.015)
    assert np.mean(draws <= var) == pytest.approx(0.975, abs=0.001)
    assert shocks.cdf(np.array(var)) == pytest.approx(0.975, abs=0.001)
    assert draws[draws > var].mean() == pytest.approx(shocks.shortfall(0.975), rel=0.01)


def test_rolling_forecasters_use_only_the_past():
    days = table("sim_historical.csv")
    losses = -days["pnl"][None]
    desk = historical(losses, 250).series(0)
    assert desk.var[0.99] == pytest.approx(days["var_99"][250:], abs=2e-6)
    assert desk.es[0.975] == pytest.approx(days["es_97.5"][250:], abs=2e-6)
    assert desk.pit == pytest.approx(days["pit"][250:], abs=2e-6)
    (volatility,) = rolling_normal(losses, 250).volatility
    assert volatility == pytest.approx(days["volatility"][250:], abs=2e-6)


def test_vt_arma_is_uniform_with_the_arma_autocorrelation_in_its_sizes():
    u = vt_arma(np.random.default_rng(0), 400, 1000)
    z = special.ndtri(np.abs(2 * u - 1))
    assert u.mean() == pytest.approx(0.5, abs=0.01)
    assert u.var() == pytest.approx(1 / 12, abs=0.01)
    assert z.var() == pytest.approx(1, abs=0.01)
    # This is (1 + ar·ma) (ar + ma) / (1 + 2 ar·ma + ma²), at 0.95 and −0.85.
    autocorrelation = (1 - 0.8075) * 0.1 / (1 - 1.615 + 0.7225)
    assert np.mean(z[:, 1:] * z[:, :-1]) == pytest.approx(autocorrelation, abs=0.01)


def test_filtered_historical_simulation_follows_volatility_a_day_late():
    calm = np.random.default_rng(0).standard_normal((1, 600))
    stormy = calm * np.where(np.arange(600) < 570, 1, 4)
    before = filtered_historical(calm, 100).var[0.99][0]
    after = filtered_historical(stormy, 100).var[0.99][0]
    np.testing.assert_array_equal(after[:71], before[:71])
    assert after[-1] > 3 * before[-1]

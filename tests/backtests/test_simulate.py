import numpy as np
import pytest
from scipy import special

from backtests.simulate.forecasters import historical, rolling_normal
from backtests.simulate.processes import vt_arma
from backtests.simulate.shocks import Normal, ScaledT, SkewedT
from tests.reference import table


@pytest.mark.parametrize("law", [Normal(), ScaledT(5), SkewedT(5, 1.3)], ids=repr)
def test_a_law_agrees_with_its_own_draws(law):
    draws = law.draw(np.random.default_rng(0), (1_000_000,))
    var = law.quantile(0.975)
    assert (draws.mean(), draws.var()) == pytest.approx((0, 1), abs=0.015)
    assert (np.mean(draws <= var), law.cdf(np.array(var))) == pytest.approx(
        (0.975, 0.975), abs=0.001
    )
    assert draws[draws > var].mean() == pytest.approx(law.shortfall(0.975), rel=0.01)


def test_rolling_forecasters_use_only_the_past():
    days = table("sim_historical.csv")
    desk = historical(-days["pnl"][None], 250).series(0)
    for ours, theirs in (
        (desk.var[0.99], "var_99"),
        (desk.es[0.975], "es_97.5"),
        (desk.pit, "pit"),
    ):
        assert ours == pytest.approx(days[theirs][250:], abs=2e-6)
    assert rolling_normal(-days["pnl"][None], 250).volatility[0] == pytest.approx(
        days["volatility"][250:], abs=2e-6
    )


def test_vt_arma_is_uniform_with_the_arma_autocorrelation_in_its_sizes():
    u = vt_arma(np.random.default_rng(0), 400, 1000)
    z = special.ndtri(np.abs(2 * u - 1))
    assert (u.mean(), u.var(), z.var()) == pytest.approx((0.5, 1 / 12, 1), abs=0.01)
    assert np.mean(z[:, 1:] * z[:, :-1]) == pytest.approx(
        (1 - 0.8075) * 0.1 / (1 - 1.615 + 0.7225), abs=0.01
    )

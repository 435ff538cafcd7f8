"""The outlook on real prices. docs/validation.md says how to get them."""

import numpy as np
import pytest

from backtests.forecasting import CURVE, FADING
from benchmarks.studies import outlook, outlook_fit, prices
from benchmarks.study import STUDIES

pytestmark = pytest.mark.study


@pytest.fixture
def markets():
    """Return the real markets, or skip the test if their prices are not installed."""
    try:
        return prices.markets()
    except prices.MissingPrices as error:
        pytest.skip(str(error))


def test_the_area_counts_a_tie_as_a_half():
    happened = np.array([False, False, True, True])
    assert outlook.area_under_roc(np.array([1.0, 2, 2, 3]), happened) == 0.875


@pytest.mark.parametrize("model", outlook_fit.HISTORICAL)
def test_the_outlook_foretells_exceptions_in_every_market(markets, model):
    for market in markets:
        cases = outlook.unseen_cases(market, model)
        expected = CURVE.expected(cases.signals)
        assert outlook.area_under_roc(expected, cases.came() >= 2) >= 0.75, market
        assert expected.mean() == pytest.approx(cases.came().mean(), rel=0.25), market


@pytest.mark.usefixtures("markets")
def test_the_fit_gives_the_coefficients_in_use():
    _, samples = STUDIES["outlook-fit"]
    curve, fading = outlook_fit.fit(samples, np.random.default_rng(2024))
    assert curve == pytest.approx(CURVE, rel=0.01, abs=0.001)
    assert fading == pytest.approx(FADING, rel=0.01, abs=0.001)

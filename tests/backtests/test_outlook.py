"""The outlook: what it rests on, what it withstands, and how well it is calibrated."""

import numpy as np
import pytest

from backtests import Series, outlook
from backtests.simulate.real_desks import CORRECT, FEEDS
from benchmarks.studies.outlook import SOUND, UNSOUND, simulated_means

YEAR = 250
ONES = np.ones(YEAR)
NOISE = np.random.default_rng(0).standard_normal(YEAR)
AWKWARD = {
    "one day": ([-3.0], [1.0]),
    "zero P&L": (0 * ONES, ONES),
    "zero VaR": (NOISE, 0 * ONES),
    "all zero": (0 * ONES, 0 * ONES),
    "some negative VaR": (NOISE, NOISE[::-1] + 1),
    "a constant gain": (2 * ONES, ONES),
    "a constant loss": (-2 * ONES, ONES),
    "huge P&L": (1e307 * NOISE, 1e-307 * ONES),
    "huge VaR": (1e-307 * NOISE, 1e307 * ONES),
    "every other day": (np.where(np.arange(YEAR) % 2, np.nan, NOISE), ONES),
}


def expected(pnl, var):
    """Return the outlook of each day of this P&L and VaR at 99%."""
    return outlook(Series(pnl, {0.99: var})).expected


def mean_count(seen, days):
    """Return the mean of an outlook's distribution for this many days."""
    return seen.count_chances(days) @ np.arange(days + 1)


def ragged_history():
    """Return the P&L and VaR of a desk with gaps, zero VaRs and a long silence."""
    rng = np.random.default_rng(1)
    desk = CORRECT["changing size"](rng, 1, 1000).series(0)
    pnl = np.where(rng.random(1000) < 0.1, np.nan, 1.5 * desk.pnl)
    var = np.where(rng.random(1000) < 0.05, 0, desk.var[0.99])
    var[300:580] = np.nan
    var[580:590] = 0
    return pnl, var


def after_a_storm():
    """Return the outlook of a correct desk whose last 15 days were twice as large."""
    scale = np.where(np.arange(YEAR) < YEAR - 15, 1, 2)
    return outlook(Series(scale * NOISE, {0.99: 2.33 * ONES}))


def test_later_days_change_nothing():
    pnl, var = ragged_history()
    whole = expected(pnl, var)
    for end in (1, 2, 30, 250, 251, 560, 585, 999):
        so_far = expected(pnl[:end], var[:end])
        np.testing.assert_allclose(so_far, whole[:end], rtol=1e-12)


def test_a_window_of_250_rows_agrees_with_the_whole_history():
    pnl, var = ragged_history()
    ends = range(YEAR, len(pnl) + 1)
    last = [expected(pnl[end - YEAR : end], var[end - YEAR : end])[-1] for end in ends]
    np.testing.assert_allclose(last, expected(pnl, var)[YEAR - 1 :], rtol=1e-12)


def test_a_window_gives_the_same_chances_as_the_whole_history():
    pnl, var = ragged_history()
    whole = outlook(Series(pnl, {0.99: var}))
    window = outlook(Series(pnl[-YEAR:], {0.99: var[-YEAR:]}))
    np.testing.assert_allclose(window.count_chances(60), whole.count_chances(60))


def test_only_a_window_without_a_tested_day_has_no_outlook():
    pnl = np.full(300, np.nan)
    pnl[10] = 0.3
    has_outlook = np.isfinite(expected(pnl, np.ones(300)))
    assert np.flatnonzero(has_outlook).tolist() == list(range(10, 260))


@pytest.mark.parametrize(
    "series",
    [Series(), Series(NOISE), Series(NOISE, {0.975: ONES}), Series(var={0.99: ONES})],
    ids=repr,
)
def test_there_is_no_outlook_without_pnl_and_var_at_99(series):
    seen = outlook(series)
    assert len(seen.expected) == len(series)
    assert np.isnan(seen.expected).all()
    assert np.isnan(seen.count_chances(5)).all()


@pytest.mark.parametrize("name", AWKWARD)
@pytest.mark.parametrize("days", [0, 1, 20, 70])
def test_awkward_desks_get_a_distribution(name, days):
    pnl, var = AWKWARD[name]
    chances = outlook(Series(pnl, {0.99: var})).count_chances(days)
    assert len(chances) == days + 1
    assert chances.min() >= 0
    assert chances.sum() == pytest.approx(1)


@pytest.mark.parametrize("name", AWKWARD)
def test_the_mean_of_20_days_is_the_last_expected_count(name):
    pnl, var = AWKWARD[name]
    seen = outlook(Series(pnl, {0.99: var}))
    assert mean_count(seen, 20) == pytest.approx(seen.expected[-1])


def test_a_negative_horizon_is_refused():
    with pytest.raises(ValueError, match="got -1"):
        after_a_storm().count_chances(-1)


def test_pits_and_other_forecasts_change_nothing():
    desk = CORRECT["t5"](np.random.default_rng(2), 1, YEAR).series(0)
    false_pits = Series(desk.pnl, desk.var, desk.es, 0.5 * ONES)
    for series in (false_pits, *(feed(desk) for feed in FEEDS.values())):
        np.testing.assert_array_equal(outlook(series).expected, outlook(desk).expected)


def test_the_unit_of_money_changes_nothing():
    pnl, var = ragged_history()
    np.testing.assert_allclose(expected(1e9 * pnl, 1e9 * var), expected(pnl, var))


def test_steady_income_is_not_risk():
    assert expected(2 * ONES, ONES)[-1] < 0.2


def test_losses_against_a_zero_var_are_risk():
    assert expected(NOISE, 0 * ONES)[-1] > 5


def test_many_exceptions_count_even_if_other_days_are_small():
    pnl = np.where(np.arange(YEAR) % 12 == 0, -1.1, 0.0)
    assert expected(pnl, ONES)[-1] > 0.8


def test_a_storm_raises_the_outlook_and_then_fades():
    seen = after_a_storm()
    assert seen.expected[-1] > 3 * seen.expected[-16]
    daily_rates = np.diff([mean_count(seen, days) for days in range(71)])
    assert (np.diff(daily_rates) < 0).all()
    assert daily_rates[-1] > seen.lasting / 20


def test_the_count_is_more_spread_than_poissons():
    seen = after_a_storm()
    mean = mean_count(seen, 60)
    assert seen.count_chances(60) @ (np.arange(61) - mean) ** 2 > mean


def test_a_var_that_is_30_percent_too_low_gives_three_to_four_times_the_usual():
    design = UNSOUND["t5, VaR 30% too low"]
    mean, _ = simulated_means(design, 300, np.random.default_rng(3))
    assert 0.6 <= mean <= 0.8


@pytest.mark.study
@pytest.mark.parametrize("name", SOUND)
def test_correct_desks_get_about_the_usual_count(name):
    mean, _ = simulated_means(SOUND[name], 400, np.random.default_rng(4))
    assert 0.14 <= mean <= 0.28

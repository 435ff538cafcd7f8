from datetime import date

import numpy as np
import pytest
from scipy import special

from app.cli.demo_data import as_csv, recent_weekdays
from backtests import Series, watch
from benchmarks.studies.watch import SOUND, false_alarms, median_delay
from tests.world import P


@pytest.fixture
def rng():
    return np.random.default_rng(4)


def spell(rng):
    """Return PITs of 250 sound days, 80 of twice the volatility, and 400 sound ones."""
    volatility = np.ones(730)
    volatility[250:330] = 2
    return special.ndtr(rng.standard_normal(730) * volatility)


@pytest.mark.parametrize(
    ("name", "feed"),
    [
        ("t5", "full"),
        ("t5", "99 alone"),
        ("PITs on a grid", "full"),
        ("steady fees", "full"),
    ],
)
@pytest.mark.study
def test_sound_desks_seldom_alarm_in_a_year(rng, name, feed):
    # The upper bound is 5.5%, with two standard errors.
    assert 0.015 <= false_alarms(SOUND[name], feed, 800, rng) <= 0.071


@pytest.mark.study
def test_understated_volatility_is_found_soon(rng):
    assert median_delay(0.75, "full", 600, rng) <= 75
    assert median_delay(0.5, "full", 200, rng) <= 21


def test_it_finds_when_the_trouble_began_and_clears_when_it_ends(rng):
    pit = spell(rng)
    during = watch(Series(pit=pit[:330]))
    assert during.alarm is True
    assert abs(during.since - 250) < 20
    assert during.evidence == "losses"
    after = watch(Series(pit=pit))
    assert after.alarm is False
    assert after.since is None


def test_no_day_depends_on_a_later_one(rng):
    pit = spell(rng).round(2)
    whole = watch(Series(pit=pit)).alarms
    for day in range(0, 730, 7):
        assert watch(Series(pit=pit[: day + 1])).alarm == whole[day]


def test_an_alarm_from_gains_alone_says_so(rng):
    pit = rng.random(250)
    found = watch(Series(pit=np.where(pit < 0.2, pit / 100, pit)))
    assert found.alarm is True
    assert found.evidence == "both_tails"


def test_a_series_with_nothing_to_watch_has_no_alarm_and_no_evidence():
    assert watch(Series()).alarm is False
    assert watch(Series(pnl=[1.0])).evidence is None


def test_the_service_raises_and_clears_it_on_latest_alone(lite, rng):
    pit = spell(rng)
    dates = recent_weekdays(730, date(2024, 12, 31))
    lite.settle(as_csv(dates[:330], {"equities": {"pit": pit[:330]}}))
    assert lite.verdict()["watch"]["alarm"] is True
    assert lite.verdict("2023Q1")["watch"] is None
    assert "The watch." in lite.viewer.get(f"{P}/verdicts/latest/report").text
    lite.settle(as_csv(dates, {"equities": {"pit": pit}}))
    events = [event["type"] for event in lite.viewer.get("/v1/events").json()["items"]]
    watch_events = [kind for kind in events if kind.startswith("watch")]
    assert watch_events == ["watch.raised", "watch.cleared"]


def test_neither_sound_pits_nor_a_remote_var_blind_the_watch(rng):
    pnl = 2 * rng.standard_normal(250)
    ones = np.ones(250)
    covered = watch(Series(pnl, {0.99: 2.33 * ones}, pit=rng.random(250)))
    assert covered.alarm is True
    assert covered.evidence == "losses"
    assert watch(Series(pnl, {0.999: 3.09 * ones}, {0.975: 2.34 * ones})).alarm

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
    """PITs of a year that is sound, 80 days with twice the volatility, and 400 more sound ones."""
    return special.ndtr(
        rng.standard_normal(730) * np.where((np.arange(730) - 250) // 80 == 0, 2, 1)
    )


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
    assert (
        0.015 <= false_alarms(SOUND[name], feed, 800, rng) <= 0.071
    )  # 5.5%, with two standard errors


@pytest.mark.study
def test_understated_volatility_is_found_soon(rng):
    assert (
        median_delay(0.75, "full", 600, rng) <= 75,
        median_delay(0.5, "full", 200, rng) <= 21,
    ) == (
        True,
        True,
    )


def test_it_finds_when_the_trouble_began_and_clears_when_it_ends(rng):
    pit = spell(rng)
    during, after = watch(Series(pit=pit[:330])), watch(Series(pit=pit))
    assert (during.alarm, abs(during.since - 250) < 20, during.evidence) == (
        True,
        True,
        "losses",
    )
    assert (after.alarm, after.since) == (False, None)


def test_no_day_depends_on_a_later_one(rng):
    pit = spell(rng).round(2)
    whole = watch(Series(pit=pit)).alarms
    assert [
        watch(Series(pit=pit[: day + 1])).alarm for day in range(0, 730, 7)
    ] == whole[::7].tolist()


def test_an_alarm_from_gains_alone_says_so(rng):
    pit = rng.random(250)
    found = watch(Series(pit=np.where(pit < 0.2, pit / 100, pit)))
    assert (found.alarm, found.evidence) == (True, "both_tails")
    assert (watch(Series()).alarm, watch(Series(pnl=[1.0])).evidence) == (False, None)


def test_the_service_raises_and_clears_it_on_latest_alone(lite, rng):
    pit, dates = spell(rng), recent_weekdays(730, date(2024, 12, 31))
    lite.settle(as_csv(dates[:330], {"equities": {"pit": pit[:330]}}))
    assert (lite.verdict()["watch"]["alarm"], lite.verdict("2023Q1")["watch"]) == (
        True,
        None,
    )
    assert "The watch." in lite.viewer.get(f"{P}/verdicts/latest/report").text
    lite.settle(as_csv(dates, {"equities": {"pit": pit}}))
    events = [event["type"] for event in lite.viewer.get("/v1/events").json()["items"]]
    assert [kind for kind in events if kind.startswith("watch")] == [
        "watch.raised",
        "watch.cleared",
    ]


def test_neither_sound_pits_nor_a_remote_var_blind_the_watch(rng):
    pnl, ones = 2 * rng.standard_normal(250), np.ones(250)
    covered = watch(Series(pnl, {0.99: 2.33 * ones}, pit=rng.random(250)))
    assert (covered.alarm, covered.evidence) == (True, "losses")
    assert watch(Series(pnl, {0.999: 3.09 * ones}, {0.975: 2.34 * ones})).alarm

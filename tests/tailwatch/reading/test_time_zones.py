"""A timestamp gives the desk's own day, or is refused until the zone is named."""

from datetime import date

import pytest

from tailwatch.problems import Invalid
from tests.tailwatch.reading.dialects import days_of


def dates_of(*stamps, **options):
    content = "date,pnl\n" + "".join(f"{stamp},1\n" for stamp in stamps)
    return [str(day) for day in days_of(content, **options)["p"]]


def stamps_of(days, time):
    return [f"{date(2024, 12, day)}T{time}" for day in days]


@pytest.mark.parametrize(
    "stamps",
    [
        ["2024-12-30T16:00:00Z"],
        ["2024-12-31 02:00 UTC"],
        ["2024-12-27T16:00:00+00:00"],
        ["1735574400000"],
        ["2024-10-24T23:00Z", "2024-10-28T00:00Z"],
        stamps_of(range(1, 6), "16:00Z"),
        stamps_of(range(2, 9), "16:00Z"),
    ],
)
def test_a_time_in_utc_asks_for_the_zone(stamps):
    with pytest.raises(Invalid) as refusal:
        dates_of(*stamps)
    assert refusal.value.errors[0].step.option == "time_zone"


@pytest.mark.parametrize(
    ("stamp", "zone", "day"),
    [
        ("2024-12-30T16:00:00Z", "Asia/Singapore", "2024-12-31"),
        ("2024-12-30T16:00:00Z", "utc", "2024-12-30"),
        ("1735574400000", "Asia/Singapore", "2024-12-31"),
        ("2024-12-31T02:00Z", "america/new york", "2024-12-30"),
        ("2024-07-01T23:00Z", "Europe/London", "2024-07-02"),
        ("2024-12-30T13:30-05:00", "Asia/Kolkata", "2024-12-31"),
        ("2024-12-29T15:00Z", "Asia/Riyadh", "2024-12-29"),
        ("2024-12-30 17:30", "Asia/Singapore", "2024-12-30"),
        ("2024-12-30", "America/New_York", "2024-12-30"),
        ("2024-12-30T00:00Z", None, "2024-12-30"),
        ("2024-12-30T17:30+08:00", None, "2024-12-30"),
    ],
)
def test_the_day_is_the_desks_own(stamp, zone, day):
    assert dates_of(stamp, time_zone=zone) == [day]


def test_a_closing_time_in_utc_is_taken_on_days_that_fill_monday_to_friday():
    assert dates_of(*stamps_of(range(2, 7), "16:30Z"))[0] == "2024-12-02"


def test_a_zone_does_not_quietly_move_dates_that_are_written_as_midnights():
    with pytest.raises(Invalid, match="all midnight"):
        dates_of("2024-12-31T00:00Z", time_zone="America/New_York")


@pytest.mark.parametrize("zone", ["Singapur", "../UTC", "localtime", "Asia"])
def test_an_unknown_zone_is_refused(zone):
    with pytest.raises(ValueError, match="must be a time zone"):
        dates_of("2024-12-31", time_zone=zone)

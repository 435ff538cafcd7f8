"""A country's calendar owes no Saturdays, and is not its market's."""

from datetime import date

import pandas as pd
import pytest

import tailwatch
from tailwatch.days.calendars import business_days, is_country, markets
from tailwatch.verdicts import record
from tests.commands import in_this_process
from tests.reference import DATA
from tests.world import P

HONG_KONG = DATA / "cases" / "files" / "hong_kong.csv"
YEAR = (date(2024, 3, 1), date(2025, 2, 14))


def warnings(dates, calendar):
    """Return what is said of the calendar of a quiet desk that trades on these days."""
    pnl = [place * 7 % 11 - 5.0 for place in range(len(dates))]
    frame = pd.DataFrame({"date": dates, "pnl": pnl, "var_99": 10.0})
    findings = tailwatch.check(frame, calendar=calendar).verdict.findings
    return [each.message for each in findings if each.code == "country_calendar"]


@pytest.mark.parametrize("country", ["HK", "VE", "PY", "BN", "IR"])
def test_no_country_owes_saturdays(country):
    assert 5 not in {day.weekday() for day in business_days(country, *YEAR).tolist()}


def test_no_market_is_taken_for_a_country():
    assert list(filter(is_country, markets())) == []


@pytest.mark.parametrize(
    ("country", "market"),
    [
        ("HK", "XHKG"),
        ("CH", "XSWX"),
        ("CA", "XTSE"),
        ("GB", "XLON"),
        ("JP", "XJPX"),
        ("US", "NYSE"),
        ("DE", "XETR"),
        ("AU", "XASX"),
    ],
)
def test_the_market_that_fits_is_named(country, market):
    dates = business_days(market, *YEAR)
    (warning,) = warnings(dates, country)
    assert f"set the calendar to {market}." in warning
    assert warnings(dates, market) == []


def test_days_that_were_left_out_are_blamed_on_no_market():
    dates = business_days("DE", *YEAR).tolist()
    assert warnings(dates, "DE") == []
    del dates[40:200:30]
    (warning,) = warnings(dates, "DE")
    assert "No known market" in warning


def test_hong_kong_is_green_under_the_calendar_that_is_named(world):
    output = in_this_process("check", HONG_KONG, "--calendar", "HK").output
    assert "3 losses and 3 missing days" in output
    assert "set the calendar to XHKG" in output

    world.supervisor.put(P, json={"calendar": "HK"}).raise_for_status()
    receipt = world.settle(HONG_KONG.read_bytes())
    assert "calendar to XHKG" in str(receipt["findings"])
    assert world.verdict()["regulatory"]["exceptions"] == 6
    world.supervisor.put(P, json={"calendar": "XHKG"}).raise_for_status()
    world.work()
    assert world.verdict()["light"] == "green"
    assert world.verdict()["regulatory"]["exceptions"] == 3


def test_a_period_that_closed_with_its_saturdays_keeps_them(world, monkeypatch):
    world.supervisor.put(P, json={"calendar": "HK"}).raise_for_status()
    with monkeypatch.context() as earlier:
        earlier.setattr(record, "RULES_VERSION", 2)
        world.settle(HONG_KONG.read_bytes())
    closed = world.verdict("2024Q4")
    assert closed["regulatory"]["exceptions"] == 49

    world.settle("date,pnl,var_99\n2025-01-02,1000,20000")
    assert world.verdict("2024Q4") == closed
    assert world.verdict()["regulatory"]["exceptions"] == 6

    rerun = {"periods": ["2024Q4"], "reason": "Saturdays were never owed"}
    world.supervisor.post(f"{P}/reruns", json=rerun).raise_for_status()
    world.work()
    assert world.verdict("2024Q4")["regulatory"]["exceptions"] == 6

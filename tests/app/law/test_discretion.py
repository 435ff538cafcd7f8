"""Dates, discretions, rulings and calendars."""

import csv
import io
from datetime import date

import pytest

from app.jobs import catching_up
from app.runs.verification import verify
from tailwatch.days import calendars
from tailwatch.days.calendars import business_days, check_calendar
from tests.app.record.helpers import WHY, count, put, register
from tests.world import P, quiet_days


def both(days, actual):
    return [
        day | {"actual_pnl": -15.0 if i in actual else 1.0}
        for i, day in enumerate(days)
    ]


def law(world, period="latest"):
    return world.verdict(period)["regulatory"]


def test_one_history_changes_rulebook_at_the_turn_of_the_year(world, set_clock):
    days = both(
        quiet_days(330, date(2027, 3, 31), exceptions=range(100, 103)), range(110, 118)
    )
    set_clock("2027-01-01")
    later = {"rulebooks": [{"from": "2027-01-01", "rulebook": "crr"}]}
    assert world.bank.put(P, json=later).status_code == 403
    put(world, rulebook="crr366", level="bank", **later)
    world.settle([day for day in days if day["date"] < "2027"])
    assert law(world)["rulebook"] == "crr366"
    assert law(world)["in_force"] == {"period": "2026Q4", "multiplier": 3.75}
    set_clock("2027-04-01")
    world.settle(days[:-1])
    assert law(world)["multiplier"] == 1.88
    assert law(world)["in_force"]["multiplier"] == 3.75
    world.settle(days)
    found = [
        (law(world, period)["rulebook"], law(world, period)["multiplier"])
        for period in ("2026Q4", "2027Q1")
    ]
    assert found == [("crr366", 3.75), ("crr", 1.88)]
    assert law(world)["in_force"]["period"] == "2027Q1"
    assert law(world, "2027Q1")["in_force"] is None


@pytest.mark.parametrize("window", [100, 700])
def test_the_law_takes_250_days_whatever_the_policy_gives_the_statistics(lite, window):
    lite.supervisor.put("/v1/policy", json=WHY | {"window": window})
    lite.settle(quiet_days(600, exceptions=[200, 210, *range(360, 410, 10)]))
    verdict = lite.verdict()
    assert verdict["days"] == min(window, 600)
    assert law(lite)["days"] == 250
    assert count(lite) == 5
    assert law(lite)["multiplier"] == 1.7
    assert law(lite)["in_force"] == {"period": "2024Q4", "multiplier": 1.7}
    assert len(register(lite, period="latest")) == 5
    assert verify(lite.service, verdict["run"]) == []
    assert (
        lite.viewer.get(f"{P}/verdicts/latest/report").text.count('id="exception-') == 5
    )


@pytest.mark.parametrize(
    ("discretion", "exceptions", "multiplier"),
    [
        ({"kind": "hypothetical_only"}, 3, 3.0),
        ({"kind": "base", "value": 3.5}, 8, 4.25),
        ({"kind": "base", "value": 2.0}, 8, 3.75),
        ({"kind": "add_on", "value": 0.2}, 8, 3.95),
    ],
)
def test_a_discretion_holds_between_its_dates_and_is_shown(
    lite, discretion, exceptions, multiplier
):
    put(lite, rulebook="crr366")
    lite.settle(both(quiet_days(330, exceptions=range(100, 103)), range(110, 118)))
    dated = discretion | {
        "from": "2024-10-01",
        "to": "2024-12-31",
        "reason": "A review",
    }
    assert lite.bank.put(P, json={"discretions": [dated]}).status_code == 403
    put(lite, discretions=[dated])
    assert count(lite, "2024Q4") == exceptions
    assert law(lite, "2024Q4")["multiplier"] == multiplier
    assert law(lite, "2024Q3")["multiplier"] == 3.75
    assert law(lite, "2024Q3")["discretions"] == []
    assert "A review" in lite.viewer.get(f"{P}/verdicts/2024Q4/report").text
    (row,) = csv.DictReader(
        io.StringIO(lite.viewer.get("/v1/verdicts.csv?period=2024Q4&bank=acme").text)
    )
    assert row["hypothetical_exceptions_99"] == "3"
    assert row["actual_exceptions_99"] == "8"
    assert "A review" in row["discretions"]


def test_after_a_ruling_the_desk_that_has_just_sent_a_day_is_recomputed_first(
    world, monkeypatch
):
    monkeypatch.setattr("app.decisions.drafts.SECONDS_AT_ONCE", 0)
    days = quiet_days(30, date(2020, 3, 31), exceptions=[20])
    for desk in range(12):
        world.submit(
            days[:-1], portfolio=f"desk{desk}", register=True
        ).raise_for_status()
    world.submit(days, portfolio="desk7").raise_for_status()
    world.supervisor.post(
        "/v1/rulings", json={"from": "2020-03-06", "to": "2020-03-27", **WHY}
    )
    planned = []

    def follow(service, session, portfolio, change, real=catching_up.follow):
        planned.append(portfolio.id)
        return real(service, session, portfolio, change)

    monkeypatch.setattr(catching_up, "follow", follow)
    catching_up.follow_notices(world.service, 600)
    assert planned[0] == "desk7"
    assert len(planned) == 13  # with the usual portfolio


def test_a_range_is_previewed_ruled_out_and_undone(world, monkeypatch):
    monkeypatch.setattr(
        "app.decisions.drafts.SECONDS_AT_ONCE", 0
    )  # all is left to the reconciler
    days = both(
        quiet_days(300, date(2020, 6, 30), exceptions=range(218, 228)), range(220, 226)
    )
    world.settle(days)
    ruling = {
        "from": "2020-03-06",
        "to": "2020-03-27",
        "pnl": "hypothetical",
        "banks": ["acme"],
        "reason": "Shock",
    }
    (effect,) = world.supervisor.post(
        "/v1/rulings", json=ruling | {"dry_run": True}
    ).json()["effects"]
    assert len(effect["dates"]) == 10
    assert effect["before"]["exceptions"] == 10
    assert effect["after"]["exceptions"] == 6
    assert world.work() == 0
    assert count(world) == 10
    assert effect["latest"][1]["light"] == "amber"

    made = world.supervisor.post("/v1/rulings", json=ruling).json()
    assert [
        world.verdict(period)["stale"] for period in ("2019Q4", "2020Q1", "latest")
    ] == [
        False,
        True,
        True,
    ]
    world.work()
    assert count(world, "2020Q1") == 6
    assert law(world)["exceptions_before_rulings"] == 10
    assert law(world)["rulings"][0]["reason"] == "Shock"
    assert sum(entry["disregarded"] for entry in register(world)) == 4
    assert world.rival.get("/v1/rulings").json()["items"] == []
    assert verify(world.service, world.verdict()["run"]) == []
    world.settle(days, portfolio="later", register=True)
    assert (
        world.viewer.get(f"{P[:-8]}later/verdicts/latest").json()["regulatory"][
            "exceptions"
        ]
        == 6
    )

    world.supervisor.post(f"/v1/rulings/{made['id']}/undo", json=WHY)
    world.work()
    assert count(world) == 10
    assert law(world)["rulings"] == []


def test_a_ruling_holds_only_for_the_portfolios_that_it_names(lite):
    for name in ("equities", "rates"):
        lite.settle(quiet_days(40, exceptions=[39]), portfolio=name, register=True)
    ruling = WHY | {"from": "2024-12-31", "to": "2024-12-31"}
    for name, status in (("nope", 404), ("rates", 201)):
        members = {"portfolios": [{"bank": "acme", "portfolio": name}]}
        assert (
            lite.supervisor.post("/v1/rulings", json=ruling | members).status_code
            == status
        )
    lite.work()
    found = lite.viewer.get("/v1/verdicts?period=latest").json()["items"]
    assert [each["regulatory"]["exceptions"] for each in found] == [1, 0]


def test_a_supervisor_closes_and_opens_days_and_a_run_records_its_calendar(
    world, monkeypatch
):
    put(world, calendar="XNYS")
    open_days = {
        str(day) for day in business_days("NYSE", date(2023, 1, 1), date(2024, 12, 31))
    } - {"2024-08-05"}
    world.settle([day for day in quiet_days(300) if day["date"] in open_days])
    counts = [count(world, "2024Q3")]
    for day, closed in (
        ("2024-08-05", True),
        ("2024-07-04", False),
        ("2024-07-04", None),
    ):
        world.supervisor.put(
            f"/v1/calendars/nyse/days/{day}", json=WHY | {"closed": closed}
        )
        world.work()
        counts.append(count(world, "2024Q3"))
    assert counts == [1, 0, 1, 0]
    assert (
        "2024-08-05"
        in world.viewer.get("/v1/calendars/NYSE?year=2024").json()["closed"]
    )
    listed = calendars._year
    monkeypatch.setattr(
        calendars,
        "_year",
        lambda each, year: listed(each, year)[:: 1 + (each.name == "NYSE")],
    )
    assert verify(world.service, world.verdict()["run"]) == []


def test_make_up_weekends_are_no_business_days():
    assert (
        str(business_days("CN", date(2024, 2, 2), date(2024, 2, 5)))
        == "['2024-02-02' '2024-02-05']"
    )


def test_every_name_that_holidays_lists_is_accepted():
    names = [
        f"{code}-{region}"
        for code, regions in calendars._known().items()
        for region in regions
    ]
    assert [check_calendar(name) for name in names] == names
    assert [check_calendar(name) for name in ("it-pesaro", "DE-Bayern", "xsto")] == [
        "IT-Pesaro",
        "DE-BY",
        "XSTO",
    ]

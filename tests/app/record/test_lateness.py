"""Silence never keeps a light green unseen."""

import csv
import io
from datetime import date

import pytest

from tests.app.record.helpers import CASES, count, put, said
from tests.world import P, quiet_days


def test_a_desk_that_stops_is_overdue_then_red_and_once_closed_neither(
    world, set_clock
):
    set_clock("2026-12-21")
    put(world, calendar="weekdays")
    world.settle((CASES / "stops.csv").read_bytes())
    verdict = world.verdict()
    assert verdict["light"] == "green"
    assert verdict["overdue_days"] > 380
    assert world.verdict("2024Q4")["overdue_days"] == 0
    (row,) = csv.DictReader(
        io.StringIO(world.viewer.get("/v1/verdicts.csv?period=latest").text)
    )
    assert int(row["overdue_days"]) == verdict["overdue_days"]
    assert "days overdue" in world.viewer.get(f"{P}/verdicts/latest/report").text

    assert world.bank.put(P, json={"due_within": 3}).status_code == 403
    put(world, due_within=3)
    assert world.verdict()["light"] == "red"
    assert count(world) == 250
    assert count(world, "2026Q2") == 250
    assert "due_within" in said(world.verdict())["past_due"]

    assert world.bank.put(P, json={"closed": verdict["to"]}).status_code == 403
    put(world, closed=verdict["to"])
    assert world.verdict()["light"] == "green"
    assert world.verdict()["overdue_days"] == 0
    assert world.viewer.get(f"{P}/verdicts/2026Q2").status_code == 404
    assert "outside_life" in said(
        world.settle(quiet_days(1, date(2026, 1, 5), exceptions=[0]))
    )
    assert count(world) == verdict["regulatory"]["exceptions"]


@pytest.mark.parametrize("calendar", ["weekdays", None])
def test_the_clock_alone_turns_an_awaited_day_into_a_missing_one(
    world, set_clock, calendar
):
    set_clock("2024-12-13")  # a Friday
    put(world, calendar=calendar, due_within=1)
    days = quiet_days(251, date(2024, 12, 13))
    world.settle([*days[:-1], days[-1] | {"pnl": None}])
    seen = []
    for today in ("2024-12-16", "2024-12-17", "2024-12-18"):
        set_clock(today)
        world.work()
        seen.append((count(world), world.verdict()["overdue_days"]))
    assert seen == [(0, 0), (1, 1), (2, 2)]
    world.settle(quiet_days(3, date(2024, 12, 17))[:2])
    assert count(world) == 0
    assert world.verdict()["regulatory"]["amended_days"] == 2


def test_a_poll_hears_that_a_verdict_has_fallen_overdue(world, set_clock):
    set_clock("2025-01-01")
    world.settle(quiet_days(40))
    path = f"{P}/verdicts/latest"
    etag = world.viewer.get(path).headers["etag"]
    set_clock("2025-01-06")
    later = world.viewer.get(path, headers={"If-None-Match": etag})
    assert later.status_code == 200
    assert later.json()["overdue_days"] == 2
    assert (
        world.viewer.get(
            path, headers={"If-None-Match": later.headers["etag"]}
        ).status_code
        == 304
    )


def test_days_left_out_without_a_calendar_are_named(world):
    world.settle((CASES / "bad_days_left_out.csv").read_bytes())
    verdict = world.verdict()
    (finding,) = (each for each in verdict["findings"] if each["code"] == "no_calendar")
    sent = {day["date"] for day in world.stored()}
    assert "no_calendar" in verdict["doubts"]
    assert verdict["regulatory"]["no_calendar"] is True
    assert finding["days"] == 12
    assert len(set(finding["dates"]) - sent) == 10


def test_a_series_is_owed_on_the_dates_that_a_supervisor_gives(world):
    put(world, calendar="weekdays")
    days = quiet_days(250, exceptions=[5])
    world.settle(
        [
            day | ({"actual_pnl": 1.0} if place >= 200 else {})
            for place, day in enumerate(days)
        ]
    )
    counts = []
    for start in (200, 190):
        put(world, series={"actual_pnl": {"from": days[start]["date"]}})
        counts.append(count(world))
    put(world, series={"actual_pnl": None}, opened=days[10]["date"])
    assert counts == [1, 10]
    assert count(world) == 0
    assert world.verdict()["days"] == 240
    assert put(world, closed=days[9]["date"]).status_code == 422


def test_days_on_which_var_was_not_owed_earn_no_multiplier(lite):
    days = quiet_days(250)
    lite.settle([day | {"var": {}} for day in days[:100]] + days[100:])
    put(lite, series={"var_99": {"from": days[100]["date"]}})
    law = lite.verdict()["regulatory"]
    assert law["exceptions"] == 0
    assert law["multiplier"] is None
    assert law["amber_from"] == 4


def test_a_banks_key_cannot_depart_from_its_supervisors_defaults(world):
    defaults = {
        "rulebook": "crr",
        "calendar": "ECB",
        "due_within": 2,
        "currency": "EUR",
    }
    assert (
        world.supervisor.put("/v1/banks/acme", json={"defaults": defaults}).json()[
            "defaults"
        ]
        == defaults
    )
    for departure in (
        {"rulebook": "basel2"},
        {"calendar": None},
        {"due_within": None},
        {"due_within": 9},
    ):
        assert world.bank.put(f"{P}2", json=departure).status_code == 403
    assert (
        world.submit(
            quiet_days(1), portfolio="new", register=True, calendar="NYSE"
        ).status_code
        == 403
    )
    made = world.bank.put(
        f"{P}2", json={"currency": "GBP", "rulebook": "crr", "name": "Equities 2"}
    ).json()
    assert (
        made.items() >= (defaults | {"currency": "GBP", "name": "Equities 2"}).items()
    )
    world.submit(quiet_days(1), portfolio="new", register=True)
    assert (
        world.bank.get("/v1/banks/acme/portfolios/new").json().items()
        >= defaults.items()
    )
    assert (
        world.supervisor.put(f"{P}3", json={"calendar": None}).json()["calendar"]
        is None
    )


def test_a_rotated_key_keeps_its_predecessors_lifetime(world, set_clock):
    set_clock("2025-01-01")
    keys = [
        world.admin.post("/v1/keys", json={"role": "viewer", "expires_at": end}).json()
        for end in ("2025-01-31T18:00:00Z", None)
    ]
    set_clock("2025-01-21")
    for _ in range(2):  # the first rotation cuts the old keys short
        ends = [
            world.admin.post(f"/v1/keys/{key['id']}/rotate").json()["expires_at"]
            for key in keys
        ]
        assert ends[0][:10] == "2025-02-20"
        assert ends[1] is None


def test_neither_one_new_row_nor_withdrawing_all_escapes_the_days_that_fell_due(
    world, set_clock
):
    set_clock("2025-06-02")
    owed = {name: {"from": "2024-01-17"} for name in ("pnl", "var_99")}
    put(world, due_within=1, opened="2024-01-17", series=owed)
    assert count(world) == 250
    world.settle(quiet_days(250))
    world.settle(quiet_days(1, date(2025, 6, 2)))
    assert count(world) == 108
    assert count(world, "2025Q1") == 64
    world.bank.post(
        f"{P}/withdrawals",
        json={"from": "2024-01-01", "to": "2025-12-31", "reason": "why"},
    )
    world.work()
    assert count(world) == 250

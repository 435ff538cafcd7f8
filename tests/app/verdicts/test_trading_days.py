"""Rows and settings that must not be able to move a verdict by the back door."""

from datetime import date, timedelta

from app.runs.service import MOST_OPEN_PERIODS
from app.runs.verification import verify
from tests.world import P, quiet_days

RED = quiet_days(250, exceptions=range(12))


def regulatory(world):
    return world.verdict()["regulatory"]


def test_weekend_rows_do_not_push_exceptions_out_of_the_window(world):
    world.supervisor.put(P, json={"calendar": "weekdays"})
    saturdays = [date(2024, 12, 28) - timedelta(weeks=n) for n in range(48)]
    world.settle(
        RED
        + [{"date": str(day), "pnl": 0.1, "var": {"0.99": 10.0}} for day in saturdays]
    )
    assert regulatory(world)["exceptions"] == 12
    assert regulatory(world)["multiplier"] == 2.0
    assert verify(world.service, world.verdict()["run"]) == []
    world.settle([{"date": "2024-12-29", "pnl": -15.0, "var": {"0.99": 10.0}}])
    register = world.viewer.get(f"{P}/exceptions").json()["items"]
    assert register[0]["date"] == "2024-12-29"


def test_blank_rows_on_holidays_are_not_missing_days(lite):
    lite.supervisor.put(P, json={"calendar": "NYSE"})
    blank = ("2024-07-04", "2024-12-25", "2024-12-27")
    lite.settle(
        [
            {"date": day["date"]} if day["date"] in blank else day
            for day in quiet_days(300)
        ]
    )
    assert regulatory(lite)["exceptions"] == 1
    assert regulatory(lite)["multiplier"] == 1.5


def test_one_value_of_another_pnl_does_not_replace_the_series_in_use(lite):
    lite.supervisor.put(P, json={"rulebook": "us"})
    lite.settle(
        [
            {"date": day["date"], "actual_pnl": day["pnl"], "var": day["var"]}
            for day in RED
        ]
    )
    lite.settle([{"date": RED[-1]["date"], "pnl": 0.0}])
    assert regulatory(lite)["exceptions"] == 12
    assert lite.verdict()["statistical"]["light"] == "red"


def test_a_dry_run_warns_of_a_counted_series_that_starts_late(lite):
    assert "late_series" not in str(lite.settle(RED)["findings"])
    receipt = lite.submit(
        [{"date": RED[-1]["date"], "actual_pnl": 0.0}], dry_run=True
    ).json()
    assert "late_series" in [finding["code"] for finding in receipt["findings"]]


def test_a_period_that_loses_its_days_loses_its_verdict_but_not_its_history(world):
    world.supervisor.put(P, json={"calendar": "weekdays"})
    world.settle(
        [day for day in quiet_days(250) if not "2024-04" <= day["date"] < "2024-07"]
    )
    run = world.verdict("2024Q2")["run"]
    world.supervisor.put(P, json={"calendar": None})
    world.supervisor.post(f"{P}/reruns", json={"reason": "It has no calendar"})
    assert world.viewer.get(f"{P}/verdicts/2024Q2").status_code == 404
    [old] = world.viewer.get(f"{P}/verdicts/2024Q2/history").json()["items"]
    assert old["run"] == run
    assert old["stale"] is True
    assert world.viewer.get(f"/v1/runs/{run}").json()["verdict"]["stale"]


def test_a_bank_cannot_change_the_level_of_a_portfolio_that_has_days(lite):
    assert [
        lite.bank.put(P, json={"level": level}).status_code
        for level in ("bank", "desk")
    ] == [200, 200]
    lite.submit(RED)
    assert [
        who.put(P, json={"level": "bank"}).status_code
        for who in (lite.bank, lite.supervisor)
    ] == [
        403,
        200,
    ]


def test_a_bank_cannot_pile_up_periods_that_every_submission_reruns(lite):
    lite.settle(RED)
    codes = [
        lite.bank.post(f"{P}/runs", json={"period": f"21{n:02}-01-01"}).status_code
        for n in range(15)
    ]
    assert codes.count(202) == MOST_OPEN_PERIODS - 1  # `latest` is one
    assert codes[-1] == 422
    assert lite.bank.post(f"{P}/runs", json={"period": "2024"}).status_code == 202

from datetime import date

import pytest

from tests.reference import path_of
from tests.world import P, quiet_days


def run_ids(world):
    return {
        v["period"]: v["run"] for v in world.viewer.get(f"{P}/verdicts").json()["items"]
    }


def test_a_verdict_is_absent_then_pending_then_current_then_stale(world):
    days = quiet_days(251, exceptions=range(246, 251))
    assert "/runs" in world.viewer.get(f"{P}/verdicts/latest").json()["detail"]
    world.submit(days[:-1])
    pending = world.viewer.get(f"{P}/verdicts/latest")
    assert pending.status_code == 202
    assert pending.json()["status"] == "queued"
    world.work()
    first = world.verdict()
    assert first["regulatory"]["light"] == "green"
    assert first["to"] == "2024-12-30"
    assert first["stale"] is False

    receipt = world.submit(days[-1:]).json()
    assert {run["period"] for run in receipt["runs"]} == {"latest", "2024Q4"}
    assert world.verdict() == first | {
        "stale": True,
        "overdue_days": first["overdue_days"] - 1,
        # The day closes the quarter, whose multiplier binds at once.
        "regulatory": first["regulatory"]
        | {"in_force": {"period": "2024Q4", "multiplier": 1.70}},
    }
    world.work()
    second = world.verdict()
    assert second["regulatory"]["light"] == "amber"
    assert second["to"] == "2024-12-31"
    assert second["stale"] is False
    assert second["days"] == 250
    assert second["regulatory"]["multiplier"] == 1.70


@pytest.mark.study
def test_restating_a_day_of_2008_recomputes_just_the_periods_that_hold_it(world):
    world.settle(path_of("sp500_historical_usd.csv").read_bytes())
    for period in ("2008", "2010", "2008-10-14"):
        world.supervisor.post(f"{P}/runs", json={"period": period})
    world.work()
    before = run_ids(world)
    receipt = world.settle(
        [{"date": "2008-10-15", "pnl": -1000.0}], reason="booking error"
    )
    after = run_ids(world)
    holding = {"2008Q4", "2009Q1", "2009Q2", "2009Q3", "2008"}
    assert {period for period in after if after[period] != before[period]} == holding
    assert {run["period"] for run in receipt["runs"]} == holding
    history = world.viewer.get(f"{P}/verdicts/2008Q4/history").json()["items"]
    assert [(v["regulatory"]["exceptions"], v["stale"]) for v in history] == [
        (12, False),
        (13, True),
    ]
    assert (
        world.viewer.get(f"/v1/runs/{before['2008Q4']}").json()["verdict"] == history[1]
    )


def test_every_period_form(world):
    world.settle(quiet_days(600, last=date(2024, 11, 15)))
    expected = {
        "latest": ("2023-12-04", "2024-11-15", 250, False),
        "2024Q3": ("2023-10-17", "2024-09-30", 250, False),
        "2024Q4": ("2023-12-04", "2024-11-15", 250, True),
        "2022Q4": ("2022-08-01", "2022-12-30", 110, True),
        "2024-06-15": ("2023-07-03", "2024-06-14", 250, False),
        "2023": ("2023-01-02", "2023-12-29", 260, False),
        "2024": ("2024-01-01", "2024-11-15", 230, True),
        "2023-01-01..2024-06-30": ("2023-01-02", "2024-06-28", 390, False),
    }
    assert world.viewer.get(f"{P}/verdicts/2023").status_code == 404
    for period, window in expected.items():
        assert (
            world.supervisor.post(f"{P}/runs", json={"period": period}).status_code
            == 202
        )
        world.work()
        verdict = world.verdict(period)
        assert (
            verdict["from"],
            verdict["to"],
            verdict["days"],
            verdict["provisional"],
        ) == window, period
        assert (verdict["regulatory"]["multiplier"] is not None) == (
            verdict["days"] == 250
        )


def test_a_quarter_that_ends_on_a_holiday_closes_with_the_next_day_sent(lite):
    lite.settle(quiet_days(250, last=date(2024, 3, 28)))
    assert lite.verdict("2024Q1")["provisional"]
    lite.settle([{"date": "2024-04-02", "pnl": 0.5, "var": {"0.99": 10}}])
    assert not lite.verdict("2024Q1")["provisional"]


@pytest.mark.parametrize(
    "period",
    [
        "2024Q5",
        "2024-02-30",
        "2024-06-01..2024-01-01",
        "0000",
        "9999Q4",
        "now",
        "1999Q1",
    ],
)
def test_a_period_that_is_wrong_or_empty_is_refused(lite, period):
    lite.settle(quiet_days(5))
    response = lite.supervisor.post(f"{P}/runs", json={"period": period})
    assert response.status_code == 422
    assert period in response.json()["detail"]


def test_the_list_filters_by_period_bank_and_light(world):
    world.bank.put("/v1/banks/acme/portfolios/rates")
    world.settle(quiet_days(250, exceptions=range(240, 250)))
    world.settle(quiet_days(20), portfolio="rates")

    def listed(**filters):
        return [
            v["portfolio"]
            for v in world.viewer.get("/v1/verdicts", params=filters).json()["items"]
        ]

    assert listed(period="latest") == ["equities", "rates"]
    assert listed(period="2024q4", light="red") == ["equities"]
    assert listed(period="latest", light="grey", bank="acme") == ["rates"]
    assert listed(bank="rival") == []

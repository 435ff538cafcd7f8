import hashlib
import json
from concurrent.futures import ThreadPoolExecutor

import pytest

from tailwatch.days.clock import now
from tests.world import SUBMISSIONS, P, quiet_days

DAY = {"date": "2024-03-01", "pnl": -1.5, "var": {"0.99": 3.0}}


def test_the_original_is_kept_byte_for_byte(world):
    content = b"date,pnl,var_99,es_97.5,pit\r\n2024-03-01,-1.5,3,2.9,0.93\r\n"
    receipt = world.submit(content).json()
    assert (receipt["sha256"], receipt["rows"]) == (
        hashlib.sha256(content).hexdigest(),
        1,
    )
    assert world.bank.get(f"{SUBMISSIONS}/{receipt['id']}/original").content == content
    assert world.bank.get(f"{SUBMISSIONS}/{receipt['id']}").json() == receipt
    assert (
        world.stored()[0].items() >= (DAY | {"es": {"0.975": 2.9}, "pit": 0.93}).items()
    )


def test_every_fault_is_listed_and_nothing_is_stored(world):
    rows = [
        {"date": "2024-03-01", "pnl": 1},
        {"date": "2024-03-04", "pit": 1.01},
        {"date": "2024-03-05", "pnl": float("nan"), "volatility": float("inf")},
        {"date": "2024-03-01"},
        {"date": "2999-01-01"},
        {"date": "2024-03-06", "portfolio": "no\0pe"},
        {"date": "2024-03-07", "pln": 1},
        {"date": "2024-03-08", "var": {"0.95": 2, "0.99": 1}},
        {"date": "2024-03-11", "var": {"0.975": 2}, "es": {"0.975": 1}},
        {"date": 0, "pnl": True, "var": {"99": 1}, "es": 3},
        {"date": "2024-03-12", "pnl": "1_000", "actual_pnl": 10**400},
        7,
    ]
    response = world.submit(json.dumps({"observations": rows}))
    assert response.status_code == 422
    assert [
        (fault["row"], fault.get("field")) for fault in response.json()["errors"]
    ] == [
        (2, "pit"),
        (3, "pnl"),
        (3, "volatility"),
        (4, "date"),
        (5, "date"),
        (6, "portfolio"),
        (7, "pln"),
        (8, "var_99"),
        (9, "es_97.5"),
        *((10, field) for field in ("date", "pnl", "var", "es")),
        (11, "pnl"),
        (11, "actual_pnl"),
        (12, None),
    ]
    assert world.stored() == world.bank.get(SUBMISSIONS).json()["items"] == []
    assert world.work() == 0


@pytest.mark.parametrize(
    "body",
    [
        "",
        "{}",
        "[]",
        '{"observations": []}',
        '{"observations": [{"date": "2024-03-01", "pnl": 1, "pnl": 2}]}',
    ],
)
def test_a_body_without_clear_observations_is_refused(lite, body):
    assert lite.submit(body).status_code == 422


def test_rows_need_a_portfolio(lite):
    assert (
        "?portfolio="
        in lite.bank.post(SUBMISSIONS, json={"observations": [DAY]}).json()["detail"]
    )


def test_a_day_sent_again_changes_nothing_and_a_later_field_is_added(world):
    world.settle([DAY])
    again = world.settle([DAY])
    assert (again["runs"], again["portfolios"][0]["unchanged"]) == ([], 1)
    later = world.settle(
        [{"date": DAY["date"], "pnl": None, "actual_pnl": -1.0, "var": {"0.975": 2.0}}]
    )
    assert later["portfolios"][0]["extended"] == 1
    (day,) = world.stored()
    assert (day["pnl"], day["actual_pnl"], day["var"]) == (
        -1.5,
        -1.0,
        {"0.975": 2.0, "0.99": 3.0},
    )


def test_a_later_field_must_fit_the_stored_ones(world):
    world.settle([DAY])
    assert world.submit([{"date": DAY["date"], "es": {"0.99": 2.0}}]).status_code == 422


def test_a_restatement_needs_a_reason_and_leaves_the_old_value_readable(world):
    world.settle([DAY])
    before = now().isoformat()
    restated = [DAY | {"pnl": -4.0}, {"date": "2024-03-04", "pnl": 1.0}]
    refused = world.submit(restated)
    assert (refused.status_code, refused.json()["errors"][0]["field"]) == (409, "pnl")
    assert world.submit(restated, reason="  ").status_code == 422
    assert len(world.stored()) == 1
    world.settle(restated, reason="late trade")
    assert [day["pnl"] for day in world.stored()] == [-4.0, 1.0]
    assert [day["pnl"] for day in world.stored(as_of=before)] == [-1.5]
    assert world.stored(revision=1) == world.stored(as_of=before)
    assert [day["pnl"] for day in world.stored(**{"from": "2024-03-02"})] == [1.0]
    newest = world.bank.get(f"{P}/revisions").json()["items"][0]
    assert (newest["reason"], newest["restated"], newest["added"]) == (
        "late trade",
        1,
        1,
    )


def test_conventions_are_settled_on_reading(lite):
    lite.bank.put(P, json={"pit_orientation": "pnl", "risk_sign": "negative"})
    lite.settle(
        [
            {
                "date": "2024-03-01",
                "pnl": -1.5,
                "var": {"0.95": -2, "0.99": -3},
                "pit": 0.07,
            }
        ]
    )
    (day,) = lite.stored()
    assert (day["pnl"], day["var"], day["pit"]) == (
        -1.5,
        {"0.95": 2.0, "0.99": 3.0},
        0.93,
    )


def test_one_idempotency_key_makes_one_submission_however_many_race(world):
    days, headers = quiet_days(5), {"Idempotency-Key": "monday"}
    with ThreadPoolExecutor(20) as pool:
        responses = list(pool.map(lambda _: world.submit(days, headers), range(20)))
    assert {(response.status_code, response.text) for response in responses} == {
        (202, responses[0].text)
    }
    assert len(world.bank.get(SUBMISSIONS).json()["items"]) == 1
    assert world.submit(quiet_days(6), headers).status_code == 409


def test_racing_restatements_end_in_the_verdict_of_the_last(world):
    days = quiet_days(40)
    world.settle(days)
    with ThreadPoolExecutor(8) as pool:
        race = pool.map(
            lambda loss: world.submit([days[-1] | {"pnl": -loss}], reason="race"),
            range(7, 15),
        )
        assert {response.status_code for response in race} == {202}
    world.work()
    verdict = world.verdict()
    assert (
        world.bank.get(f"/v1/runs/{verdict['run']}").json()["inputs"]["revision"] == 9
    )
    assert (verdict["regulatory"]["exceptions"], verdict["stale"]) == (
        world.stored()[-1]["pnl"] < -10,
        False,
    )


def test_a_failure_while_scheduling_stores_nothing(world, monkeypatch):
    monkeypatch.setattr("app.jobs.planning.enqueue", lambda *_: 1 / 0)
    assert world.submit([DAY]).status_code == 500
    assert world.stored() == world.bank.get(SUBMISSIONS).json()["items"] == []

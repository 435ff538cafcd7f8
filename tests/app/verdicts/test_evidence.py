"""The exception register, the policy, the audit trail and verification."""

import pytest
from sqlalchemy import select, text

from app.runs.verification import verify
from app.storage.tables.runs import Run
from tests.commands import in_this_process
from tests.reference import path_of
from tests.world import P, quiet_days

DAYS = quiet_days(250, exceptions=[10, 60, 110, 160, 244], pit=0.5)
LAST = f"{P}/exceptions/2024-12-24"


def register(world, **params):
    return world.viewer.get(f"{P}/exceptions", params=params).json()["items"]


def test_the_register_lists_exceptions_and_shows_overdue_explanations(world, set_clock):
    settings = {"rulebook": "crr", "calendar": "ECB", "explain_from": "2024-01-01"}
    world.supervisor.put(P, json=settings | {"explain_within": 5})
    world.settle(DAYS)
    newest = register(world)[0]
    wanted = {
        "date": "2024-12-24",
        "loss": 15,
        "var": 10,
        "excess": 5,
        "pnl": ["hypothetical"],
        "pit": 0.5,
    }
    # Five business days, passing over Christmas, Boxing Day and New Year.
    assert newest.items() >= (wanted | {"explanation_due": "2025-01-03"}).items()
    for day, overdue in ((3, 4), (4, 5)):
        set_clock(f"2025-01-0{day}")
        assert len(register(world, overdue=True)) == overdue
    explained = world.bank.post(f"{LAST}/explanation", json={"text": "a gap"}).json()
    assert explained["explanation"] == "a gap"
    assert explained["overdue"] is False
    assert len(register(world, period="2024-07-01..2024-12-31")) == 2
    assert (
        world.bank.post(
            f"{P}/exceptions/2024-12-23/explanation", json={"text": "none"}
        ).status_code
        == 404
    )


def test_disregarding_recomputes_the_verdict_and_shows_the_count_both_ways(world):
    world.settle(DAYS)
    before = world.verdict()
    assert world.supervisor.post(
        f"{LAST}/disregard", json={"reason": "non-modellable"}
    ).json()["disregarded"]
    assert world.verdict()["stale"] is True
    assert world.verdict("2024Q3")["stale"] is False
    world.work()
    after = world.verdict()
    both_ways = {
        "exceptions": 4,
        "light": "green",
        "exceptions_before_rulings": 5,
        "light_before_rulings": "amber",
    }
    assert after["regulatory"].items() >= both_ways.items()
    assert after["statistical"] | {"after_rulings": None} == before["statistical"]
    world.supervisor.post(f"{LAST}/reinstate", json={"reason": "on appeal"})
    world.work()
    assert world.verdict()["regulatory"] == before["regulatory"]
    assert verify(world.service, after["run"]) == []


def test_a_ruling_lapses_when_the_day_is_restated(world):
    world.settle(DAYS)
    world.supervisor.post(f"{LAST}/disregard", json={"reason": "tiny"})
    world.settle([DAYS[244] | {"volatility": 3.0}])
    assert world.verdict()["regulatory"]["exceptions"] == 4
    world.settle([DAYS[244] | {"pnl": -500.0}], reason="it was huge")
    assert world.verdict()["regulatory"]["exceptions"] == 5
    assert register(world)[0]["notes"][-1]["kind"] == "reinstated"


def test_a_policy_is_versioned_and_each_verdict_names_its_own(world):
    world.settle(quiet_days(300, exceptions=range(200, 300, 20)))
    assert world.verdict()["statistical"]["light"] == "green"
    change = {
        "window": 100,
        "red_at": 0.05,
        "draws": 999,
        "suite": [{"method": "duration"}],
        "reason": "stricter",
    }
    assert [
        world.supervisor.put("/v1/policy", json=change).json()["version"]
        for _ in range(2)
    ] == [3, 3]
    assert world.work() == 1
    latest, quarter = world.verdict(), world.verdict("2024Q4")
    assert latest["policy_version"] == 3
    assert latest["days"] == 100
    assert latest["statistical"]["light"] == "red"
    assert quarter["policy_version"] == 2
    assert quarter["days"] == 250
    (result,) = world.bank.get(f"/v1/runs/{latest['run']}").json()["results"]
    assert result["method"] == "duration"
    assert result["details"]["draws"] == 999
    assert [
        v["reason"] for v in world.bank.get("/v1/policy/versions").json()["items"]
    ] == [
        "stricter",
        "tests",
        "The defaults",
    ]
    assert verify(world.service, quarter["run"]) == []


@pytest.mark.parametrize(
    "terms",
    [
        {"red_at": 0.1},
        {"suite": [{"method": "nope"}]},
        {"window": 20_000},
        {"draws": 10**6},
    ],
)
def test_an_impossible_policy_is_refused(lite, terms):
    assert (
        lite.supervisor.put("/v1/policy", json=terms | {"reason": "why"}).status_code
        == 422
    )


def test_the_audit_trail_says_who_did_what(world):
    world.settle(DAYS)
    world.settle([DAYS[0] | {"pnl": 1.0}], reason="typo")
    world.supervisor.post(f"{LAST}/disregard", json={"reason": "why"})
    world.supervisor.put("/v1/policy", json={"window": 200, "reason": "why"})
    world.admin.post("/v1/keys", json={"role": "viewer"})
    trail = world.supervisor.get("/v1/audit", params={"limit": 6})
    assert [
        (entry["type"], entry["actor"]["role"]) for entry in trail.json()["items"]
    ] == [
        ("key.issued", "admin"),
        ("policy.changed", "supervisor"),
        ("exception.disregarded", "supervisor"),
        ("days.restated", "bank"),
        ("submission.accepted", "bank"),
        ("submission.accepted", "bank"),
    ]
    assert "tw_" not in trail.text


def test_verify_matches_after_a_restatement_and_notices_tampering(lite):
    lite.settle(path_of("sim_historical.csv").read_bytes())
    verdict, folder = lite.verdict(), lite.service.settings.data_dir
    lite.settle([{"date": verdict["to"], "pnl": -9.0}], reason="later")
    matched = in_this_process("verify", verdict["run"], "--data-dir", folder)
    assert matched.exit_code == 0
    assert "matches" in matched.stdout
    with lite.service.db.write() as session:
        run = session.scalars(select(Run).where(Run.id == verdict["run"])).one()
        run.verdict = run.verdict | {
            "regulatory": run.verdict["regulatory"] | {"exceptions": 99}
        }
    altered = in_this_process("verify", verdict["run"], "--data-dir", folder)
    assert altered.exit_code == 1
    assert "regulatory.exceptions: stored 99" in altered.stdout
    with lite.service.db.write() as session:
        session.execute(text("DROP TRIGGER days_no_update"))
        session.execute(text("UPDATE days SET fields = json_set(fields, '$.pnl', 0.0)"))
    assert "altered" in verify(lite.service, verdict["run"])[0]

"""The policy, rulings and calendars reach every portfolio, whatever else goes on."""

from concurrent.futures import ThreadPoolExecutor
from datetime import date

import pytest

from app.access import OPERATOR
from app.decisions import deciding
from app.decisions.policy import SetPolicy
from app.derived.rebuilding import verify_derived
from app.jobs import catching_up
from app.jobs.upgrading import finish_upgrade
from app.submissions import service as submissions
from tailwatch.schemas.policy import NewPolicy
from tests.world import P, quiet_days

RUNNING = quiet_days(300, date(2024, 11, 15))


def change_policy_unplanned(world):
    """Change the policy, and leave all the planning to upkeep."""
    decision = SetPolicy(wanted=NewPolicy(amber_at=0.1, reason="why"))
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("app.decisions.drafts.SECONDS_AT_ONCE", 0)
        deciding.decide(world.service, OPERATOR, decision)


def verdicts(world):
    return world.viewer.get("/v1/verdicts", params={"limit": 10_000}).json()["items"]


def test_a_new_policy_makes_the_open_periods_stale_and_then_reaches_them(world):
    world.settle(RUNNING)
    change_policy_unplanned(world)
    stale = {verdict["period"] for verdict in verdicts(world) if verdict["stale"]}
    assert stale == {"latest", "2024Q4"}
    world.work()
    versions = {each["period"]: each["policy_version"] for each in verdicts(world)}
    assert {period for period in versions if versions[period] == 3} == stale
    assert not any(verdict["stale"] for verdict in verdicts(world))


def test_a_policy_that_waits_reaches_the_open_periods_together(lite):
    lite.settle(RUNNING)
    later = {"amber_at": 0.1, "reason": "why", "recompute_latest": False}
    lite.supervisor.put("/v1/policy", json=later).raise_for_status()
    assert lite.work() == 0
    lite.bank.post(f"{P}/runs", json={"period": "latest"})
    lite.work()
    assert lite.verdict()["policy_version"] == 3
    assert lite.verdict("2024Q4")["policy_version"] == 3


@pytest.mark.server
def test_a_policy_set_while_new_desks_are_being_stored_reaches_them(
    store_factory, make_world, monkeypatch
):
    world = make_world(**store_factory("postgresql"))
    store_original = submissions.store_original

    def change_the_policy_first(*arguments):
        change_policy_unplanned(world)
        store_original(*arguments)

    monkeypatch.setattr(submissions, "store_original", change_the_policy_first)
    rows = [day | {"portfolio": f"d{n}"} for n in range(150) for day in RUNNING[-2:]]
    world.submit(rows, register=True).raise_for_status()
    world.work()
    latest = [verdict for verdict in verdicts(world) if verdict["period"] == "latest"]
    assert len(latest) == 150
    assert {verdict["policy_version"] for verdict in latest} == {3}


@pytest.mark.server
def test_frequent_decisions_beside_submissions_never_deadlock(
    store_factory, make_world
):
    world = make_world(**store_factory("postgresql"))
    days = RUNNING[-12:]

    def send(desks):
        return [
            world.submit(
                [day | {"portfolio": f"d{n}"} for n in desks], register=True
            ).status_code
            for day in days
        ]

    def decide():
        return [
            world.supervisor.put(
                "/v1/policy", json={"amber_at": 0.02 + step / 1000, "reason": "why"}
            ).status_code
            for step in range(12)
        ]

    with ThreadPoolExecutor(5) as pool:
        senders = [pool.submit(send, range(first, 12, 3)) for first in range(3)]
        deciders = [pool.submit(decide) for _ in range(2)]
    assert {status for sender in senders for status in sender.result()} == {202}
    assert {status for decider in deciders for status in decider.result()} == {200}
    world.work(10_000)
    newest = world.viewer.get("/v1/policy").json()["version"]
    assert {verdict["policy_version"] for verdict in verdicts(world)} == {newest}
    assert verify_derived(world.service.db).differences == []


def test_one_portfolio_that_fails_holds_up_no_other(lite, monkeypatch):
    for name in ("equities", "rates"):
        lite.settle(RUNNING[-40:], portfolio=name, register=True)
    change_policy_unplanned(lite)

    def follow(service, session, portfolio, change, real=catching_up.follow):
        if portfolio.id == "rates":
            raise ValueError("a fault")
        return real(service, session, portfolio, change)

    monkeypatch.setattr(catching_up, "follow", follow)
    lite.work()
    stale = {verdict["portfolio"] for verdict in verdicts(lite) if verdict["stale"]}
    assert stale == {"rates"}


def test_a_later_upgrade_swallows_no_ruling_that_waits(lite, monkeypatch):
    monkeypatch.setattr("app.decisions.drafts.SECONDS_AT_ONCE", 0)
    lite.settle(quiet_days(250, exceptions=range(5)))
    span = {"from": "2024-01-01", "to": "2024-01-31", "reason": "why"}
    lite.supervisor.post("/v1/rulings", json=span).raise_for_status()
    with lite.service.db.write() as session:
        finish_upgrade(session)
    lite.work()
    assert lite.verdict("2024Q4")["regulatory"]["exceptions"] == 0


@pytest.mark.parametrize("most_named", [20, 0])
def test_a_ruling_makes_stale_the_desks_that_it_names(world, monkeypatch, most_named):
    monkeypatch.setattr("app.decisions.drafts.SECONDS_AT_ONCE", 0)
    monkeypatch.setattr("app.records.decisions.MOST_NAMED", most_named)
    for name in ("equities", "rates"):
        world.settle(RUNNING[-5:], portfolio=name, register=True)
    ruling = {"from": "2024-11-11", "to": "2024-11-12", "reason": "why"}
    ruling["portfolios"] = [{"bank": "acme", "portfolio": "rates"}]
    world.supervisor.post("/v1/rulings", json=ruling).raise_for_status()
    stale = {verdict["portfolio"] for verdict in verdicts(world) if verdict["stale"]}
    assert stale == ({"rates"} if most_named else {"equities", "rates"})
    world.work()
    assert not any(verdict["stale"] for verdict in verdicts(world))

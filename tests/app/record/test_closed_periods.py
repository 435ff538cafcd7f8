"""The past holds still."""

from datetime import date

import pytest

from tests.world import P, quiet_days

DAYS = quiet_days(300, exceptions=range(60, 160, 20))
NEXT = quiet_days(2, date(2025, 1, 2))


def judged(world, period="2024Q4"):
    verdict = world.verdict(period)
    return (
        verdict["regulatory"]["light"],
        verdict["regulatory"]["rulebook"],
        verdict["policy_version"],
    )


@pytest.fixture
def changed(world):
    """An amber quarter, after which every term has changed."""
    world.settle(DAYS)
    world.supervisor.put("/v1/policy", json={"window": 100, "reason": "Shorter"})
    world.supervisor.put(
        P, json={"rulebook": "basel2", "calendar": "NYSE", "currency": "JPY"}
    )
    world.work()
    return world


def test_nothing_that_a_bank_does_changes_the_terms_of_a_closed_quarter(changed):
    before = changed.verdict("2024Q4")
    changed.settle(NEXT)
    changed.bank.post(f"{P}/runs", json={"period": "2024Q4"})
    changed.work()
    assert changed.verdict("2024Q4") == before
    assert judged(changed, "2025Q1")[1:] == ("basel2", 3)
    assert "ES, in USD" in changed.viewer.get(f"{P}/verdicts/2024Q4/report").text

    changed.bank.post(
        f"{P}/withdrawals",
        json={"from": "2024-10-01", "to": "2024-12-31", "reason": "Again"},
    )
    changed.settle(DAYS)
    assert judged(changed) == ("amber", "frtb", 2)


def test_a_supervisor_sees_what_a_rerun_would_change_and_then_makes_it(changed):
    wanted = {"periods": ["2024Q4"], "reason": "The rulebook was wrong"}
    (preview,) = changed.supervisor.post(
        f"{P}/reruns", json=wanted | {"dry_run": True}
    ).json()["periods"]
    assert [
        preview[side]["regulatory"]["rulebook"] for side in ("before", "after")
    ] == ["frtb", "basel2"]
    assert changed.work() == 0
    assert judged(changed) == ("amber", "frtb", 2)
    changed.supervisor.post(f"{P}/reruns", json=wanted)
    changed.work()
    assert changed.verdict("2024Q4")["regulatory"] == preview["after"]["regulatory"]
    assert judged(changed, "2024Q3")[1:] == ("frtb", 2)
    entry = changed.supervisor.get("/v1/audit").json()["items"][0]
    assert entry["type"] == "period.rerun"
    assert entry["data"]["reason"] == wanted["reason"]
    assert (
        changed.supervisor.post(
            f"{P}/reruns", json=wanted | {"periods": ["latest"]}
        ).status_code
        == 422
    )


def test_a_supervisors_request_for_a_run_takes_todays_terms(changed):
    changed.supervisor.post(f"{P}/runs", json={"period": "2024Q4"})
    changed.settle(NEXT)
    assert judged(changed)[1:] == ("basel2", 3)


def test_a_desk_that_is_reopened_has_its_running_quarter_open_again(world):
    world.settle(quiet_days(400, date(2024, 11, 15)))
    world.supervisor.put(P, json={"closed": "2024-11-15"})
    world.work()
    assert world.verdict()["regulatory"]["in_force"]["period"] == "2024Q4"

    world.supervisor.put(P, json={"closed": None, "rulebook": "basel2"})
    world.work()
    assert world.verdict()["regulatory"]["in_force"]["period"] == "2024Q3"
    assert world.verdict("2024Q4")["provisional"]
    assert world.verdict("2024Q4")["regulatory"]["rulebook"] == "basel2"
    assert world.verdict("2024Q3")["regulatory"]["rulebook"] == "frtb"

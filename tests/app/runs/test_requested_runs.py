"""The list of the runs that a key has asked for."""

import pytest

from tests.world import P, quiet_days

KUPIEC = {"period": "2024", "tests": [{"method": "kupiec", "params": {}}]}


@pytest.fixture
def desks(world):
    world.settle(quiet_days(40, pit=0.5))
    world.bank.put("/v1/banks/acme/portfolios/rates")
    world.settle(quiet_days(40, pit=0.5), portfolio="rates")
    return world


def ask(client, body, path=f"{P}/runs"):
    return client.post(path, json=body).raise_for_status().json()["id"]


def listed(client):
    return [run["id"] for run in client.get("/v1/runs").json()["items"]]


def test_a_run_belongs_to_all_who_asked_for_it_and_to_nobody_else(desks):
    run = ask(desks.bank, KUPIEC)
    assert ask(desks.supervisor, KUPIEC) == run
    assert listed(desks.bank) == [run]
    assert listed(desks.supervisor) == [run]
    assert listed(desks.admin) == []
    assert listed(desks.rival) == []


def test_every_kind_of_request_is_listed_once_with_the_newest_first(desks):
    chosen = ask(desks.bank, KUPIEC)
    standing_verdict = ask(desks.bank, {"period": "latest"})
    joint = ask(desks.bank, {"bank": "acme"}, "/v1/group-runs")
    ask(desks.bank, KUPIEC)
    assert listed(desks.bank) == [chosen, joint, standing_verdict]
    newest = desks.bank.get("/v1/runs").json()["items"][0]
    assert newest["tests"] == KUPIEC["tests"]

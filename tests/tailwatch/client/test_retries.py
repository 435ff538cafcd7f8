"""What the client sends again, and what it does not send at all."""

import pytest

from benchmarks.processes import free_port
from tailwatch.client import Client, Refused, Unreachable
from tests.wires import Wire
from tests.world import P, quiet_days


@pytest.fixture
def wire(lite):
    return Wire(lite)


@pytest.mark.parametrize("is_released", [False, True])
def test_a_submission_is_repeated_safely_on_every_version(wire, is_released):
    wire.is_released = is_released
    wire.losses = 2
    content = b"date,pnl\n2024-03-01,1\n"
    receipt = wire.client().submit("acme", content, portfolio="equities")
    stored = wire.world.bank.get("/v1/banks/acme/submissions").json()["items"]
    assert [submission["id"] for submission in stored] == [receipt.id]


def test_a_post_whose_answer_is_lost_is_repeated_and_acts_once(wire):
    wire.losses = 2
    client = wire.client()
    ruling = client.rule_out("2024-03-01", "2024-03-31", "A shock")
    assert [each.id for each in client.rulings()] == [ruling.id]


def test_each_call_has_a_key_of_its_own(wire):
    client = wire.client()
    assert client.create_key("viewer").id != client.create_key("viewer").id


def test_a_post_is_not_repeated_to_a_released_service(wire):
    wire.is_released = True
    wire.losses = 1
    client = wire.client()
    with pytest.raises(Unreachable):
        client.rule_out("2024-03-01", "2024-03-31", "A shock")
    assert len(client.rulings()) == 1


def test_a_post_is_not_repeated_across_an_upgrade(wire):
    def upgrade_after_the_first_attempt():
        wire.is_released = wire.losses > 0

    wire.is_released = True
    wire.losses = 1
    wire.before_write = upgrade_after_the_first_attempt
    client = wire.client()
    with pytest.raises(Unreachable):
        client.request("POST", "/v1/keys", json={"role": "viewer", "label": "once"})
    keys = client.keys()
    assert [key.label for key in keys].count("once") == 1


def test_a_repeated_put_does_not_blame_a_colleague_for_its_own_change(wire):
    client = wire.client()
    etag = client.bank("acme").etag
    wire.losses = 1
    with pytest.raises(Unreachable, match="perhaps by this very request"):
        client.set_bank("acme", name="Apex", if_match=etag)


def test_a_repeated_put_does_not_claim_that_nothing_changed(wire):
    wire.losses = 1
    applied = wire.client().propose.bank_settings("acme", name="Apex").apply()
    assert applied.changed is None


def test_if_match_is_not_sent_to_a_service_that_would_ignore_it(wire):
    wire.is_released = True
    client = wire.client()
    with pytest.raises(Refused, match="would ignore"):
        client.set_bank("acme", name="Apex", if_match='"stale"')
    assert client.bank("acme").name == "Acme"


@pytest.mark.parametrize("params", [{"dry_run": True}, {"preview": "a.b.c"}])
def test_a_safeguard_is_not_sent_in_the_query(wire, params):
    with pytest.raises(ValueError, match="in the body"):
        wire.client().request("PUT", P, params=params, json={"name": "Shares"})
    assert wire.sent == []


def test_the_client_starts_a_joint_test_and_waits_for_it(wire):
    client = wire.client("acme")
    client.register_portfolio("acme", "rates")
    for name in ("equities", "rates"):
        wire.world.submit(quiet_days(40, pit=0.5), portfolio=name)
    started = client.start_group_run(bank="acme")
    wire.world.work()
    (run,) = client.wait([started.id])
    assert [result.method for result in run.results] == ["es_multivariate", "es_holm"]


def test_the_client_gives_up_on_a_service_that_is_away():
    with pytest.raises(Unreachable, match="No answer from"):
        Client(f"http://127.0.0.1:{free_port()}", "key", pause=0).banks()

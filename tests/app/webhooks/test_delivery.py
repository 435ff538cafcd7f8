"""What reaches a receiver on loopback, and what happens when it misbehaves."""

from contextlib import closing

import pytest
from standardwebhooks import Webhook, WebhookVerificationError

from app.records.callers import caller_of
from app.service import connect
from app.settings import Settings
from app.storage.backups import back_up, restore
from app.storage.tables.keys import Key
from app.webhooks import progress
from app.webhooks.background import Courier, delivering
from app.webhooks.progress import begin_attempt, end_attempt, pause_after
from app.webhooks.sending import Outcome
from app.webhooks.service import create
from benchmarks import receivers
from benchmarks.processes import until
from benchmarks.receivers import Receiver
from tailwatch.schemas.webhooks import NewWebhook
from tests.app.webhooks.helpers import (
    add,
    allow,
    deliver,
    deliveries,
    feed,
    portfolios_heard,
    register,
    state,
)
from tests.people import add_person
from tests.world import quiet_days

LATER = "2090-01-02"


@pytest.fixture
def lite(lite, receiver):
    allow(lite, receiver.url)
    return lite


def test_the_standard_library_accepts_the_signature(lite, receiver):
    webhook = add(lite.bank, receiver.url)
    register(lite, "Ölhandel")
    deliver(lite)
    (message,) = receiver.seen
    (event,) = feed(lite.bank, webhook)
    payload = Webhook(webhook["secret"]).verify(message.body, message.headers)
    assert payload == {"type": event["type"], "timestamp": event["at"], "data": event}
    other_secret = add(lite.bank, receiver.url)["secret"]
    with pytest.raises(WebhookVerificationError):
        Webhook(other_secret).verify(message.body, message.headers)


def test_each_owner_gets_exactly_its_feed(world, receiver):
    allow(world, receiver.url)
    wanted = {"role": "supervisor", "banks": ["rival"]}
    confined = world.client(world.admin.post("/v1/keys", json=wanted).json()["key"])
    owners = {"/bank": world.bank, "/confined": confined, "/admin": world.admin}
    webhooks = {path: add(owner, receiver.url + path) for path, owner in owners.items()}
    world.settle(quiet_days(5, exceptions=[4]))
    world.holder("bank", "acme")
    register(world, "fx", bank="rival")
    deliver(world)
    heard = {path: [] for path in owners}
    for message in receiver.seen:
        heard[message.path].append(message.event)
    for path, owner in owners.items():
        assert heard[path] == feed(owner, webhooks[path])
    assert {event["bank"] for event in heard["/bank"]} == {"acme"}
    assert {event["bank"] for event in heard["/confined"]} == {"rival"}


def test_only_the_chosen_types_are_sent_and_the_rest_are_passed(lite, receiver):
    webhook = add(lite.admin, receiver.url, events=["bank.created"])
    lite.admin.post("/v1/banks", json={"id": "new", "name": "New"})
    register(lite, "fx")
    deliver(lite)
    deliver(lite)
    assert [event["type"] for event in receiver.events()] == ["bank.created"]
    position = lite.admin.get(webhook["path"]).json()["position"]
    assert position == feed(lite.admin, webhook)[-1]["number"]


def test_a_failed_event_holds_back_the_next(lite, receiver, set_clock, caplog):
    set_clock("2080-01-02")
    webhook = add(lite.bank, receiver.url)
    register(lite, "a", "b")
    receiver.behave = receivers.fail
    deliver(lite)
    assert state(lite, webhook) == "failing"
    set_clock("2080-01-02")  # back to before the end of the pause
    deliver(lite)
    assert len(receiver.seen) == 1
    receiver.behave = receivers.accept
    set_clock(LATER)
    deliver(lite)
    assert portfolios_heard(receiver) == ["a", "b"]
    first, again, _ = receiver.seen
    assert first.headers["webhook-id"] == again.headers["webhook-id"]
    assert [each["status"] for each in deliveries(lite, webhook)] == [204, 204, 503]
    assert state(lite, webhook) == "active"
    assert "The receiver answered 503." in caplog.text
    assert webhook["secret"] not in caplog.text


def test_the_pause_doubles_up_to_ten_minutes():
    pauses = [pause_after(count).total_seconds() for count in (1, 2, 3, 11, 100_000)]
    assert pauses == [1, 2, 4, 600, 600]


@pytest.mark.parametrize(
    ("behave", "seconds", "error"),
    [
        (receivers.hang, 0.2, "did not answer"),
        (receivers.drip, 0.3, "did not answer"),
        (receivers.redirect, 10, "never followed"),
        (receivers.send_long_headers, 10, "not usable"),
    ],
)
def test_a_bad_answer_is_a_failure(lite, receiver, behave, seconds, error):
    allow(lite, receiver.url, webhook_seconds=seconds)
    receiver.behave = behave
    webhook = add(lite.bank, receiver.url)
    register(lite, "a")
    deliver(lite)
    (delivery,) = deliveries(lite, webhook)
    assert error in delivery["error"]
    assert "/elsewhere" not in [message.path for message in receiver.seen]


def test_the_body_of_an_answer_is_not_read(lite, receiver):
    receiver.behave = receivers.promise_a_huge_body
    webhook = add(lite.bank, receiver.url)
    register(lite, "a")
    deliver(lite)
    assert deliveries(lite, webhook)[0]["delivered"]


def test_a_proxy_in_the_environment_is_not_used(lite, receiver, monkeypatch):
    add(lite.bank, receiver.url)
    register(lite, "a")
    with Receiver() as proxy:
        for name in ("http_proxy", "all_proxy"):
            monkeypatch.setenv(name, proxy.url)
        for name in ("no_proxy", "NO_PROXY"):
            monkeypatch.delenv(name, raising=False)
        deliver(lite)
    assert proxy.seen == []
    assert portfolios_heard(receiver) == ["a"]


def test_a_hanging_receiver_holds_no_connection_and_delays_nobody(lite, receiver):
    courier = Courier(lite.service)
    with Receiver(receivers.hang) as stuck:
        allow(lite, receiver.url, stuck.url, webhook_seconds=60)
        hung = add(lite.bank, stuck.url)
        register(lite, "a")
        courier.look()
        until(lambda: stuck.seen, "the first attempt")
        assert lite.service.db.engine.pool.checkedout() == 0
        add(lite.bank, receiver.url)
        register(lite, "b")
        courier.look()
        until(lambda: receiver.accepted, "the other receiver")
        assert deliveries(lite, hung) == []
    courier.stop()


def test_couriers_that_compete_send_each_event_once_and_in_order(world, receiver):
    allow(world, receiver.url, reconcile_seconds=0.01)
    add(world.bank, receiver.url)
    names = [f"desk{number}" for number in range(12)]
    with delivering(world.service), delivering(world.service):
        register(world, *names)
        until(lambda: len(receiver.accepted) >= len(names), "the events")
    assert portfolios_heard(receiver) == names


def test_an_attempt_that_lost_its_lease_changes_nothing(world, receiver, set_clock):
    allow(world, receiver.url)
    webhook = add(world.bank, receiver.url)
    register(world, "a", "b")
    overtaken = begin_attempt(world.service, webhook["id"])
    assert begin_attempt(world.service, webhook["id"]) is None
    set_clock(LATER)
    deliver(world)
    end_attempt(world.service, overtaken, Outcome(204))
    deliver(world)
    assert portfolios_heard(receiver) == ["a", "b"]


def test_a_webhook_can_be_deleted_during_an_attempt(lite, receiver):
    webhook = add(lite.bank, receiver.url)
    register(lite, "a")
    deliver(lite)
    register(lite, "b", "c")
    attempt = begin_attempt(lite.service, webhook["id"])
    lite.bank.delete(webhook["path"]).raise_for_status()
    end_attempt(lite.service, attempt, Outcome(204))
    deliver(lite)
    assert portfolios_heard(receiver) == ["a"]


def test_the_log_keeps_only_the_latest_attempts(lite, receiver, monkeypatch):
    monkeypatch.setattr(progress, "KEPT_DELIVERIES", 2)
    webhook = add(lite.bank, receiver.url)
    register(lite, "a", "b", "c")
    deliver(lite)
    assert [each["number"] for each in deliveries(lite, webhook)] == [3, 2]


def test_events_wait_while_the_host_is_off_the_list(lite, receiver, set_clock):
    webhook = add(lite.bank, receiver.url)
    register(lite, "a")
    allow(lite, "else.test")
    deliver(lite)
    assert receiver.seen == []
    assert state(lite, webhook) == "host_not_allowed"
    assert "no longer allowed" in deliveries(lite, webhook)[0]["error"]
    allow(lite, receiver.url)
    set_clock(LATER)
    deliver(lite)
    assert portfolios_heard(receiver) == ["a"]


def test_a_webhook_follows_rotations_and_ends_with_the_last_key(world, receiver):
    allow(world, receiver.url)
    webhook = add(world.supervisor, receiver.url)
    key = {"id": webhook["key"]}
    for _ in range(2):
        path = f"/v1/keys/{key['id']}"
        key = world.admin.post(f"{path}/rotate").json()
        world.admin.delete(path).raise_for_status()
    register(world, "a")
    deliver(world)
    assert world.client(key["key"]).get(webhook["path"]).json()["state"] == "active"
    world.admin.delete(f"/v1/keys/{key['id']}").raise_for_status()
    register(world, "b")
    deliver(world)
    assert portfolios_heard(receiver) == ["a"]
    assert state(world, webhook) == "key_ended"


@pytest.mark.parametrize(
    ("was", "becomes"),
    [
        ({"role": "bank", "bank": "rival"}, {"bank": "acme"}),
        ({"role": "bank", "bank": "rival"}, {"role": "supervisor", "bank": None}),
        ({"role": "supervisor"}, {"role": "viewer"}),
    ],
)
def test_a_person_who_moves_takes_no_receiver_along(lite, receiver, was, becomes):
    person = add_person(lite, "bo@example.org", **was)
    with lite.service.db.write() as session:
        caller = caller_of(session.get_one(Key, person["id"]))
        create(session, lite.service.settings, caller, NewWebhook(url=receiver.url))
    lite.admin.put(f"/v1/users/{person['id']}", json=becomes).raise_for_status()
    register(lite, "a")
    deliver(lite)
    assert portfolios_heard(receiver) == []


def test_a_restored_webhook_resumes_with_its_secret(lite, receiver, store, tmp_path):
    webhook = add(lite.bank, receiver.url)
    register(lite, "a")
    deliver(lite)
    register(lite, "b")
    back_up(lite.service.db, tmp_path / "backup.db")
    restored = connect(Settings(webhook_hosts=receiver.url, **store))
    with closing(restored.db):
        restore(tmp_path / "backup.db", restored.db)
        Courier(restored).deliver(webhook["id"])
    assert portfolios_heard(receiver) == ["a", "b"]
    message = receiver.seen[-1]
    assert Webhook(webhook["secret"]).verify(message.body, message.headers)

"""Adding, seeing and deleting webhooks. Nothing is delivered here."""

import json
import threading

import pytest

import tailwatch
from app.webhooks.background import delivering
from app.webhooks.service import MOST_FOR_AN_OWNER
from tests.app.webhooks.helpers import add, allow, feed
from tests.commands import in_this_process
from tests.wires import Wire

URL = "https://hooks.test/in/token"
CALLERS = ("nobody", "viewer", "rival", "supervisor", "bank", "admin")


@pytest.fixture
def lite(lite):
    allow(lite, "hooks.test")
    return lite


def statuses(world, verb, path, **options):
    clients = [getattr(world, caller) for caller in CALLERS]
    return [client.request(verb, path, **options).status_code for client in clients]


def listed(client):
    return [webhook["id"] for webhook in client.get("/v1/webhooks").json()["items"]]


def test_every_route_for_every_caller(world):
    allow(world, "hooks.test")
    path = add(world.bank, URL)["path"]
    made = statuses(world, "POST", "/v1/webhooks", json={"url": URL})
    assert made == [401, 403, 201, 201, 201, 201]
    assert statuses(world, "GET", path) == [401, 403, 404, 404, 200, 200]
    assert statuses(world, "GET", f"{path}/deliveries") == [
        401,
        403,
        404,
        404,
        200,
        200,
    ]
    assert statuses(world, "DELETE", path) == [401, 403, 404, 404, 204, 404]


def test_each_owner_lists_its_own_and_an_admin_lists_all(lite):
    banks = add(lite.bank, URL)["id"]
    supervisors = add(lite.supervisor, URL)["id"]
    assert listed(lite.holder("bank", "acme")) == [banks]
    assert listed(lite.rival) == []
    assert listed(lite.supervisor) == [supervisors]
    assert listed(lite.holder("supervisor")) == []
    assert listed(lite.admin) == [banks, supervisors]


def test_without_hosts_nothing_is_added_and_no_thread_runs(lite):
    allow(lite)
    answer = lite.admin.post("/v1/webhooks", json={"url": URL})
    assert answer.status_code == 422
    assert "TAILWATCH_WEBHOOK_HOSTS" in answer.json()["detail"]
    with delivering(lite.service):
        assert "webhooks" not in [thread.name for thread in threading.enumerate()]


@pytest.mark.parametrize(
    ("body", "cause"),
    [
        ({"url": "https://else.test/"}, "https://else.test is not one"),
        ({"url": URL, "events": ["verdict.change"]}, "'verdict.change'"),
        ({"url": URL, "events": ["key.issued"]}, "'key.issued'"),
        ({"url": URL, "events": []}, "events"),
    ],
)
def test_a_refusal_names_its_cause_and_no_allowed_host(lite, body, cause):
    answer = lite.bank.post("/v1/webhooks", json=body)
    assert answer.status_code == 422
    assert cause in answer.text
    assert "hooks.test" not in answer.text


def test_a_second_key_gives_a_bank_no_more_webhooks(lite):
    for _ in range(MOST_FOR_AN_OWNER):
        add(lite.bank, URL)
    second_key = lite.holder("bank", "acme")
    assert second_key.post("/v1/webhooks", json={"url": URL}).status_code == 409
    assert lite.rival.post("/v1/webhooks", json={"url": URL}).status_code == 201


def test_only_the_answer_to_the_post_holds_the_secret(lite):
    answer = lite.bank.post("/v1/webhooks", json={"url": URL})
    assert answer.json()["secret"].startswith("whsec_")
    assert answer.headers["cache-control"] == "no-store"
    path = f"/v1/webhooks/{answer.json()['id']}"
    for each in ("/v1/webhooks", path, f"{path}/deliveries", "/v1/audit"):
        assert "whsec_" not in lite.admin.get(each).raise_for_status().text


def test_adding_and_deleting_are_in_the_audit_trail_and_not_in_the_feed(lite):
    webhook = add(lite.bank, URL)
    lite.admin.delete(webhook["path"]).raise_for_status()
    trail = lite.admin.get("/v1/audit")
    deleted, created = trail.json()["items"][:2]
    assert deleted["type"] == "webhook.deleted"
    assert created["summary"].endswith("which sends to https://hooks.test.")
    assert "/in/token" not in trail.text
    assert feed(lite.admin, webhook) == []


def test_the_commands(lite, monkeypatch):
    monkeypatch.setattr(tailwatch, "Client", Wire(lite).connect)

    def run(*arguments):
        result = in_this_process("webhooks", *arguments, "--key", lite.keys["acme"])
        assert result.exit_code == 0, result.output
        return result.output

    made = json.loads(run("create", URL, "--event", "run.done", "--json"))
    assert made["events"] == ["run.done"]
    assert made["secret"].startswith("whsec_")
    assert made["id"] in run("list")
    assert run("deliveries", made["id"]) == "None.\n"
    run("delete", made["id"])
    assert listed(lite.bank) == []

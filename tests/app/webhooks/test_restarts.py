"""Real processes are killed and started again while a receiver fails and hangs."""

from itertools import groupby

import pytest
from standardwebhooks import Webhook

from app.records.events import record_event
from benchmarks import receivers
from benchmarks.processes import tailwatch, until
from benchmarks.stack import own_stack
from tailwatch.schemas.events import EventKind
from tests.services import need_server_programs
from tests.workers import open_desk
from tests.world import quiet_days

pytestmark = pytest.mark.server

QUICK = {"reconcile_seconds": 0.25, "lease_seconds": 3, "webhook_seconds": 2}


def await_attempt(receiver, behave):
    """Change the receiver's behaviour, and wait until a message meets it."""
    receiver.behave = behave
    earlier = len(receiver.seen)
    until(lambda: len(receiver.seen) > earlier, "another attempt")


def fail_hang_and_recover(site, receiver, others=()):
    """Cause events while the receiver misbehaves, and kill the senders as it hangs."""
    open_desk(site)
    webhook = site.admin.create_webhook(receiver.url)
    site.admin.create_bank("acme", "Acme")
    until(lambda: receiver.accepted, "the first event")

    receiver.behave = receivers.fail
    site.admin.register_portfolio("acme", "equities")
    until(lambda: site.admin.webhook(webhook.id).failures, "a failure")
    body = {"observations": quiet_days(5, exceptions=[4], portfolio="equities")}
    site.admin.request("POST", "/v1/banks/acme/submissions", json=body)
    site.admin.settled_verdict("acme", "equities")
    site.settle()

    await_attempt(receiver, receivers.hang)
    for process in [site.api, *others]:
        process.kill()
    receiver.behave = receivers.accept
    for process in others:
        process.start()
    site.start_api()
    site.admin.create_bank("last", "Last")

    query = {"after": webhook.position, "limit": 1000}
    owed = site.admin.request("GET", "/v1/events", params=query).json()["items"]
    until(lambda: owed[-1] in receiver.events(), "the last event")
    without_repeats = [event for event, _ in groupby(receiver.events())]
    assert without_repeats[: len(owed)] == owed
    assert "verdict.updated" in [event["type"] for event in owed]
    tried = [message.event["number"] for message in receiver.seen]
    assert tried == sorted(tried)
    for message in receiver.seen:
        Webhook(webhook.secret).verify(message.body, message.headers)
    assert webhook.secret not in site.api.log.read_text()


def test_an_embedded_service_loses_no_event(receiver):
    with own_stack() as stack:
        site = stack.embedded(webhook_hosts=receiver.url, **QUICK)
        fail_hang_and_recover(site, receiver)


def test_several_processes_lose_no_event(receiver):
    need_server_programs()
    with own_stack() as stack:
        site = stack.production(webhook_hosts=receiver.url, processes=2, **QUICK)
        site.start_worker(1)
        with tailwatch(["scheduler"], site.settings, site.folder) as scheduler:
            fail_hang_and_recover(site, receiver, [scheduler])
            site.api.stop()
            before = len(receiver.accepted)
            with site.service.db.write() as session:
                record_event(session, EventKind.WATCH_RAISED)
            until(lambda: len(receiver.accepted) > before, "the scheduler to deliver")

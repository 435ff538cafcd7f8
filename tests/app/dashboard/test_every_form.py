"""Finds every form of the dashboard, and uses it as a hurried person would.

A new form needs no test of its own here. If the test says that a route was never
reached, give `site` the state in which its form is offered.
"""

import json
from datetime import timedelta

import pytest
from sqlalchemy import func, select, update

from app.api import FEATURES
from app.storage.tables.events import Event
from app.storage.tables.runs import Run
from app.users.admission import Account, admit
from benchmarks.contract_examples import add_proposals
from benchmarks.receivers import Receiver
from benchmarks.stack import own_stack
from tailwatch.days.clock import now, today
from tests.app.dashboard.crawling import (
    Routes,
    buttons,
    crawl,
    fill_in,
    send_unseen,
    spoil,
)
from tests.world import quiet_days

pytestmark = pytest.mark.browser

LOSSES = range(240, 260, 2)
DAYS = quiet_days(260, today(), exceptions=LOSSES, pit=0.5)
SHOCK = DAYS[LOSSES[0]]["date"]
FILE = b"portfolio,date,pnl,var_99\nequities,2020-01-02,1,10\n"
ROUTES = Routes(feature.router for feature in FEATURES)
# These are what the other forms rest on, and the mechanism's own tests cover them.
SESSION_ROUTES = {"/sign-in", "/sign-in/provider", "/sign-out"}
# This answers with a secret that no GET may show, so it has no redirect to follow.
# test_webhook_pages.py uses it in the same ways.
TESTED_ELSEWHERE = SESSION_ROUTES | {"/webhooks"}


@pytest.fixture(scope="module")
def site():
    """A bank that is in every state in which some form is offered."""
    with Receiver() as receiver, own_stack() as stack:
        site = stack.embedded(webhook_hosts=receiver.url)
        site.use_suite({"method": "kupiec"})
        admin = site.admin
        admin.create_bank("acme", "Acme")
        admin.set_bank("acme", defaults={"rulebook": "crr366"})
        for name in ("equities", "rates"):
            admin.register_portfolio("acme", name, rulebook="crr366")
            send(admin, name, DAYS)
        for name in ("equities", "rates"):
            admin.settled_verdict("acme", name)
        for place in LOSSES[-3:]:  # each way of acknowledging uses up a correction
            send(admin, "rates", [DAYS[place] | {"pnl": 1.0}], reason="A slip")
        cases = [case for case in admin.cases() if case.counted]
        admin.explain(cases[:8], "A shock")
        admin.rule_out("2020-01-02", "2020-01-03", "A shock")
        admin.mark_model_change("acme", "equities", DAYS[100]["date"], "New", "why")
        admin.save_layout("acme", "daily", decimal="comma")
        admin.add_user("ann@example.org", "Ann", "viewer")
        admit(site.service, Account("issuer", "ann", "ann@example.org", False))
        admin.create_webhook(receiver.url, ["bank.created"])
        add_on = {"kind": "add_on", "value": 0.1, "from": "2020-01-01", "reason": "why"}
        later = {"from": "2090-01-01", "rulebook": "crr"}
        admin.register_portfolio(
            "acme", "equities", currency="EUR", discretions=[add_on], rulebooks=[later]
        )
        for name in ("equities", "rates"):
            admin.settled_verdict("acme", name)
        leave_a_run_waiting(site)
        add_proposals(site, 2)
        yield site


def leave_a_run_waiting(site):
    """Give the admin a run that no worker takes, so that it can be cancelled."""
    tests = [{"method": "binomial"}]
    run = site.admin.start_run("acme", "rates", "latest", tests=tests)
    site.admin.wait([run.id])
    paused = {"status": "queued", "held_until": now() + timedelta(days=1)}
    with site.service.db.write() as session:
        session.execute(update(Run).filter_by(id=run.id).values(**paused))


def send(client, portfolio, days, **options):
    content = json.dumps({"observations": days}).encode()
    return client.submit("acme", content, portfolio=portfolio, **options)


def changes_so_far(site):
    """Return how many things anyone has done, and how many runs they asked for."""
    deeds = select(func.count()).where(Event.actor.is_not(None))
    runs = select(func.count()).where(Run.requested)
    with site.service.db.read() as session:
        return session.scalar(deeds), session.scalar(runs)


def press(page, button):
    """Press a button, and check that a redirect leads to a sound page."""
    with page.expect_navigation() as navigation:
        button.click()
    assert navigation.value.request.method == "GET"
    assert navigation.value.status == 200


def try_a_wrong_value(site, page, action):
    button = buttons(page, ROUTES)[action]
    fill_in(button, SHOCK, FILE)
    spoilt = spoil(button)
    if spoilt is None:
        return
    name, wrong = spoilt
    before = changes_so_far(site)
    press(page, button)
    page.reload()
    field = page.locator(f"[name='{name}'][aria-invalid=true]")
    assert field.count() == 1, "the error stands beside its field"
    assert field.is_visible()
    assert field.evaluate("field => field.defaultValue") == wrong
    assert changes_so_far(site) == before


def send_twice(site, page, action):
    button = buttons(page, ROUTES)[action]
    fill_in(button, SHOCK, FILE)
    send_unseen(button)
    after_the_first = changes_so_far(site)
    press(page, button)
    assert page.locator(".banner.bad[role=alert]").all_inner_texts() == []
    page.reload()
    assert page.go_back().status == 200
    page.go_forward()
    assert changes_so_far(site) == after_the_first


def try_out(site, page, action):
    """Try an action of the page in both ways, and return what went wrong."""
    url = page.url
    faults = []
    for trial in (try_a_wrong_value, send_twice):
        if page.url != url:
            page.goto(url)
        try:
            trial(site, page, action)
        except AssertionError as error:
            faults.append(f"{action} on {url}: {error}")
    return faults


def turn_of(action):
    """Return a key that sorts last the actions which take away what others need.

    An approval goes first, since any other decision would make its proposal lapse.
    """
    if action.route.endswith("/approve"):
        return -1
    words = ("{portfolio}/acknowledge", "withdraw", "revoke", "delete")
    return any(word in action.route for word in words)


def test_every_form_can_be_sent_twice_reloaded_and_given_a_wrong_value(site, visit):
    page = visit("admin", reduced_motion="reduce")
    site.admin.create_key("viewer")  # the newest key is the one that gets revoked
    waiting_run, *_ = site.admin.requested_runs()
    pages_of = crawl(page, ROUTES, f"{site.url}/runs/{waiting_run.id}")
    found_by_links = set(pages_of)
    tried = set()
    faults = []
    for action in sorted(pages_of, key=turn_of):
        if action.route in TESTED_ELSEWHERE:
            continue
        for url in pages_of[action]:
            page.goto(url)
            if action in buttons(page, ROUTES):
                break
        else:
            continue  # another button has done its work. Its route is checked below
        tried.add(action)
        faults += try_out(site, page, action)
        # A form may lead to a page that no link does, such as its preview.
        url = page.url
        for further in sorted(buttons(page, ROUTES).keys() - found_by_links):
            if page.url != url:
                page.goto(url)
            if further in buttons(page, ROUTES):
                tried.add(further)
                faults += try_out(site, page, further)

    assert not faults, "\n".join(faults)
    assert {action.route for action in tried} == ROUTES.all("POST") - TESTED_ELSEWHERE

"""Two people sign in through an OpenID provider, and make one ruling between them."""

import json

import pytest
from playwright.sync_api import expect

from benchmarks.stack import own_stack
from tests.app.dashboard.browsing import accessibility_faults
from tests.people import running_provider, settings_for
from tests.wires import AMBER_DAYS

pytestmark = pytest.mark.browser


@pytest.fixture(scope="module")
def site():
    with running_provider() as issuer, own_stack() as stack:
        site = stack.embedded(**settings_for(issuer))
        site.use_suite({"method": "kupiec"})
        site.admin.create_bank("acme", "Acme")
        site.admin.register_portfolio("acme", "book", level="bank")
        content = json.dumps({"observations": AMBER_DAYS}).encode()
        site.admin.submit("acme", content, portfolio="book")
        site.admin.set_policy("Our rules of procedure", four_eyes=True)
        site.admin.settled_verdict("acme", "book")
        yield site


def multiplier(site):
    return site.admin.settled_verdict("acme", "book").regulatory.multiplier


def test_one_person_proposes_a_ruling_and_another_approves_it(site, visit_as):
    site.admin.add_user("ann@example.org", "Ann", "supervisor")
    site.admin.add_user("ben@example.org", "Ben", "supervisor")
    ann = visit_as("ann@example.org")
    ann.goto("/rulings")
    form = ann.locator("form[action='/rulings']")
    form.locator("[name=from]").fill("2024-02-01")
    form.locator("[name=to]").fill("2024-04-30")
    form.locator("[name=reason]").fill("A market shock")
    form.get_by_role("button").click()
    ann.get_by_role("button", name="Propose").click()
    expect(ann.get_by_text("Another person must approve it")).to_be_visible()
    expect(ann.get_by_role("button", name="Approve")).to_have_count(0)

    # She cannot approve it with a form that she has altered, either.
    ann.locator("form[action$='/reject']").evaluate(
        "form => form.action = form.action.replace('reject', 'approve')"
    )
    ann.get_by_role("button", name="Reject").click()
    expect(ann.get_by_text("This is your own proposal")).to_be_visible()
    assert multiplier(site) == 1.76

    ben = visit_as("ben@example.org")
    ben.get_by_role("link", name="proposes: Rule out").click()
    expect(ben.locator("#effects")).to_contain_text("×1.50")
    assert accessibility_faults(ben) == []
    ben.get_by_role("button", name="Approve").click()
    expect(ben.get_by_text("Approved by Ben")).to_be_visible()
    assert multiplier(site) == 1.5

    by_type = {entry.type: entry.actor.holder for entry in site.admin.audit()}
    assert by_type["ruling.made"] == "ann@example.org"
    assert by_type["proposal.approved"] == "ben@example.org"

"""What the one mechanism for forms promises, tried on the policy's form."""

import json
import re

import pytest
from playwright.sync_api import expect
from sqlalchemy import delete

from app.storage.tables.keys import BrowserSession
from benchmarks.stack import own_stack
from tests.app.dashboard.browsing import accessibility_faults, use
from tests.world import quiet_days

pytestmark = pytest.mark.browser

AMBER = "Amber at a p-value of"
RED = "Red at a p-value of"
WINDOW = "Window, in trading days"
REASON = "Reason for the change"


@pytest.fixture(scope="module")
def site():
    with own_stack() as stack:
        site = stack.embedded()
        site.use_suite({"method": "kupiec"})
        site.admin.create_bank("acme", "Acme")
        days = quiet_days(250, exceptions=range(0, 200, 50))
        content = json.dumps({"observations": days}).encode()
        site.admin.submit("acme", content, portfolio="equities", register=True)
        yield site


@pytest.fixture
def page(site, visit):
    """A supervisor's page of the policy, with a new threshold and a reason typed."""
    set_policy(site, amber_at=0.05, window=250)
    page = visit("supervisor")
    page.goto("/policy")
    page.get_by_label(AMBER).fill("0.45")
    page.get_by_label(REASON).fill("A <b>long</b> thought")
    return page


def policy(site):
    return site.admin.request("GET", "/v1/policy").json()


def set_policy(site, **terms):
    site.admin.request("PUT", "/v1/policy", json={"reason": "A colleague", **terms})


def expect_what_was_typed(page):
    expect(page.get_by_label(AMBER)).to_have_value("0.45")
    expect(page.get_by_label(REASON)).to_have_value("A <b>long</b> thought")


def test_a_decision_is_previewed_reloaded_and_confirmed_once(site, page):
    version = policy(site)["version"]
    use(page, "button", "Preview the change")
    expect(page.get_by_role("link", name="acme / equities")).to_be_visible()
    page.reload()
    assert accessibility_faults(page) == []
    assert policy(site)["version"] == version

    page.get_by_role("button", name="Confirm").dblclick()
    expect(page.get_by_role("status")).to_contain_text("Done.")
    page.go_back()
    expect(page.get_by_role("status")).to_contain_text("has been made already")
    assert policy(site)["version"] == version + 1


def test_a_preview_leads_back_to_what_was_typed(page):
    use(page, "button", "Preview the change")
    use(page, "link", "Go back and change it")
    expect_what_was_typed(page)


def test_an_error_stands_beside_its_field_and_outlasts_a_reload(page):
    page.get_by_label(RED).fill("0.5")
    use(page, "button", "Preview the change")
    expect(page.get_by_label(RED)).to_be_focused()
    page.reload()
    expect(page.get_by_label(RED)).to_have_accessible_description(
        re.compile("must not exceed")
    )
    expect_what_was_typed(page)
    assert accessibility_faults(page) == []


@pytest.mark.parametrize("during_the_preview", [False, True])
def test_a_colleagues_change_is_never_undone_unseen(site, page, during_the_preview):
    button = "Preview the change"
    if during_the_preview:
        use(page, "button", button)
        button = "Confirm"
        expect(page.get_by_role("button", name=button)).to_be_visible()
    set_policy(site, window=200, amber_at=0.2)
    use(page, "button", button)
    expect(page.get_by_role("alert")).to_contain_text("someone changed this")
    expect(page.get_by_text("Someone has just set this to 0.2.")).to_be_visible()
    expect(page.get_by_label(WINDOW)).to_have_value("200")
    expect_what_was_typed(page)
    assert policy(site)["amber_at"] == 0.2


def test_an_unchanged_form_claims_no_success(page):
    page.get_by_label(AMBER).fill("0.05")
    use(page, "button", "Preview the change")
    expect(page.get_by_role("status")).to_contain_text("Nothing was changed")


def test_what_was_typed_outlasts_a_new_sign_in(site, page):
    with site.service.db.write() as session:
        session.execute(delete(BrowserSession))
    use(page, "button", "Preview the change")
    page.get_by_label("Key").fill(site.admin.create_key("supervisor").key)
    use(page, "button", "Sign in")
    expect(page.get_by_role("alert")).to_contain_text("signed in again")
    expect_what_was_typed(page)

"""Named people in Chromium, with an independent provider and two API processes."""

import json

import pytest
from playwright.sync_api import expect

from benchmarks.stack import own_stack
from tests.app.dashboard.browsing import accessibility_faults, use
from tests.commands import in_this_process
from tests.people import running_provider, settings_for, sign_on_in_chromium
from tests.services import postgresql_database

pytestmark = [pytest.mark.browser, pytest.mark.server]


@pytest.fixture(scope="module")
def site():
    with (
        running_provider() as issuer,
        postgresql_database() as url,
        own_stack() as stack,
    ):
        site = stack.embedded(**settings_for(issuer), database_url=url, processes=2)
        site.admin.create_bank("acme", "Acme")
        site.admin.create_bank("rival", "Rival")
        yield site


def test_an_admin_adds_a_person_and_disables_them(site, visit_as):
    site.admin.add_user("ada@example.org", "Ada", "admin")
    ada = visit_as("ada@example.org")
    ada.goto("/users")
    ada.get_by_label("E-mail address").fill("ben@example.org")
    ada.get_by_label("Name").fill("Ben")
    ada.get_by_label("Acme", exact=True).check()
    use(ada, "button", "Add the user")
    expect(ada.get_by_role("alert")).to_be_visible()  # a bank's staff need their bank
    ada.get_by_label("Role").select_option("supervisor")
    use(ada, "button", "Add the user")
    expect(ada.get_by_role("row", name="Ben")).to_contain_text("acme")
    assert accessibility_faults(ada) == []

    ben = visit_as("ben@example.org")
    expect(ben.locator(".who")).to_contain_text("Ben")
    use(ada, "link", "Ben")
    use(ada, "button", "Disable the user")
    expect(ada.get_by_role("button", name="Enable the user")).to_be_visible()
    assert accessibility_faults(ada) == []
    ben.reload()
    sign_on_in_chromium(ben, "ben@example.org")
    expect(ben.get_by_role("alert")).to_contain_text("is disabled")
    assert accessibility_faults(ben) == []


def test_what_was_typed_outlasts_the_provider_and_back_is_harmless(site, visit_as):
    site.admin.add_user("cy@example.org", "Cy", "supervisor")
    page = visit_as("cy@example.org")
    page.goto("/policy")
    page.locator("[name=reason]").fill("Typed before lunch")
    site.admin.set_user("cy@example.org", unbind=True)
    use(page, "button", "Preview the change")
    sign_on_in_chromium(page, "cy@example.org")
    expect(page.locator("[name=reason]")).to_have_value("Typed before lunch")
    page.go_back()
    page.get_by_placeholder("sub").fill("cy@example.org")
    page.get_by_role("button", name="Authorize").click()
    expect(page.get_by_role("heading", name="Today")).to_be_visible()


def test_the_commands_manage_people_and_their_keys(site):
    def run(*arguments):
        result = in_this_process(
            *arguments, "--url", site.url, "--key", site.key, "--json"
        )
        assert result.exit_code == 0, result.output
        return json.loads(result.stdout)

    di = "di@example.org"
    added = run("users", "add", di, "Di", "viewer", "--banks", "acme,rival")
    assert added["banks"] == ["acme", "rival"]
    assert run("users", "set", di, "--role", "bank", "--bank", "acme")["banks"] is None
    assert run("users", "set", di, "--role", "viewer", "--all-banks")["bank"] is None
    key = run("keys", "create", "viewer", "--holder", di, "--banks", "acme")
    assert key["holder"] == di
    assert key["banks"] == ["acme"]
    assert run("users", "disable", di)["disabled"]
    assert not run("users", "enable", di)["disabled"]
    assert di in [user["email"] for user in run("users", "list")]

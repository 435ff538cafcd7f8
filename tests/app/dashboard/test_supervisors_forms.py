"""The forms of cases, rulings, keys and banks, as a hurried person uses them."""

import json

import pytest
from playwright.sync_api import expect
from sqlalchemy import delete

from app.storage.tables.keys import BrowserSession
from benchmarks.stack import own_stack
from tailwatch import Client
from tests.app.dashboard.browsing import accessibility_faults, use
from tests.world import quiet_days

pytestmark = pytest.mark.browser

DESKS = "Single desks, one on each line"


@pytest.fixture(scope="module")
def site():
    with own_stack() as stack:
        site = stack.embedded()
        site.use_suite({"method": "kupiec"})
        site.admin.create_bank("acme", "Acme")
        site.admin.create_bank("rival", "Rival")
        yield site


@pytest.fixture
def desk(site, request):
    """The name of a new desk of acme, whose last three days are exceptions."""
    name = request.node.name[:60]
    days = quiet_days(40, exceptions=[37, 38, 39])
    content = json.dumps({"observations": days}).encode()
    site.admin.submit("acme", content, portfolio=name, register=True)
    return name


def cases(site, desk):
    """Return the desk's cases, newest first."""
    return site.admin.request("GET", f"/v1/exceptions?portfolio={desk}").json()["items"]


def statuses(site, desk):
    return [case["status"] for case in cases(site, desk)]


def take_step(site, desk, day, step, **body):
    path = f"/v1/banks/acme/portfolios/{desk}/exceptions/2024-12-{day}/{step}"
    site.admin.request("POST", path, json=body)


def open_cases(visit, desk, *key):
    page = visit(*key)
    page.goto(f"/exceptions?portfolio={desk}")
    return page


def test_enter_in_a_review_takes_no_step(site, visit, desk):
    for day in (30, 31):
        take_step(site, desk, day, "explanation", text="Rates")
    page = open_cases(visit, desk, "supervisor")
    case = page.locator("#case-1")
    use(case, "summary", "Review")
    for form in (page.locator("#several"), case):
        form.get_by_label("answer by").fill("2099-01-02")
        form.get_by_label("answer by").press("Enter")
    case.get_by_label("Question or comment").fill("Which rates?")
    use(case, "button", "Return with the question")
    expect(page.locator(".toast")).to_contain_text("gone back to the bank")
    assert statuses(site, desk) == ["returned", "explained", "open"]
    assert cases(site, desk)[0]["reviews"][0]["due"] == "2099-01-02"


def test_tick_all_leaves_accepted_cases_alone(site, visit, desk):
    take_step(site, desk, 31, "explanation", text="Rates")
    take_step(site, desk, 31, "accept")
    bank = open_cases(visit, desk, "bank", "acme")
    use(bank, "button", "Tick all on this page")
    form = bank.locator("#several")
    form.get_by_label("Cause").select_option("other")
    form.get_by_label("What happened").fill("A storm")
    assert accessibility_faults(bank) == []
    form.get_by_role("button", name="Send the explanation").dblclick()
    expect(bank.locator(".toast")).to_contain_text("each of 2 exceptions")
    assert statuses(site, desk) == ["accepted", "explained", "explained"]
    assert len(cases(site, desk)[1]["notes"]) == 1

    supervisor = open_cases(visit, desk, "supervisor")
    use(supervisor, "button", "Tick all on this page")
    use(supervisor.locator("#several"), "button", "Accept")
    expect(supervisor.locator(".toast")).to_contain_text("is accepted")
    assert statuses(site, desk) == ["accepted"] * 3


def test_ticks_and_text_outlast_a_colleagues_note(site, visit, desk):
    page = open_cases(visit, desk, "bank", "acme")
    use(page, "button", "Tick all on this page")
    form = page.locator("#several")
    form.get_by_label("Cause").select_option("other")
    form.get_by_label("What happened").fill("A <b>storm</b>")
    take_step(site, desk, 31, "explanation", text="Rates")
    use(form, "button", "Send the explanation")
    expect(page.get_by_role("alert")).to_contain_text("has a newer note")
    page.reload()
    expect(form.get_by_label("What happened")).to_have_value("A <b>storm</b>")
    expect(page.locator("[form=several]:checked")).to_have_count(2)


def test_a_ruling_keeps_the_desk_of_its_list(site, visit, desk):
    page = visit("supervisor")
    page.goto(f"/exceptions?bank=acme&portfolio={desk}&from=2024-12-31&to=2024-12-31")
    use(page, "link", "Rule on these dates")
    expect(page.get_by_label(DESKS)).to_have_value(f"acme/{desk}")
    page.get_by_label("Leave each").select_option("multiplier_and_desk_limits")
    page.get_by_label("Reason for the ruling").fill("A peg broke")
    use(page, "button", "Show what would change")
    page.get_by_role("button", name="Confirm").dblclick()
    expect(page.locator("#made")).to_contain_text(f"For acme/{desk}")
    (made,) = site.admin.request("GET", "/v1/rulings").json()["items"]
    assert made["banks"] is None
    assert made["scope"] == "multiplier_and_desk_limits"


def test_a_ruling_keeps_the_bank_of_market_days(visit, desk):
    page = visit("supervisor")
    page.goto("/market-days?bank=acme")
    use(page, "link", "Rule on 2024-12-30")
    page.get_by_label("Reason for the ruling").fill("A peg broke")
    use(page, "button", "Show what would change")
    expect(page.locator("main")).to_contain_text(
        "for every portfolio of acme, for the multiplier only"
    )


def test_a_new_key_is_issued_once_and_outlasts_a_reload(site, visit):
    page = visit("admin")
    page.goto("/keys")
    page.get_by_label("Holder").fill("The daily job")
    page.get_by_label("Expires on").fill("2099-01-02")
    use(page, "button", "Issue the key")
    bank = page.get_by_label("Bank, for a bank")
    expect(bank).to_be_focused()
    bank.select_option("acme")
    page.get_by_role("button", name="Issue the key").dblclick()
    secret = page.locator("#issued").inner_text()
    page.reload()
    expect(page.locator("#issued")).to_have_text(secret)
    expect(page.get_by_role("rowheader", name="The daily job")).to_have_count(1)
    assert Client(site.url, secret).request("GET", "/v1/me").json()["bank"] == "acme"


def test_a_taken_id_of_a_bank_is_marked(visit):
    page = visit("admin")
    page.goto("/banks")
    page.get_by_label("Name").fill("Another Acme")
    page.get_by_label("Short id").fill("acme")
    use(page, "button", "Add the bank")
    expect(page.get_by_label("Short id")).to_have_accessible_description(
        "The bank 'acme' exists already."
    )
    expect(page.get_by_label("Name")).to_have_value("Another Acme")


@pytest.mark.parametrize("has_ended", [False, True])
def test_signing_out_leads_to_the_sign_in_with_no_error(site, visit, has_ended):
    page = visit("viewer")
    if has_ended:
        with site.service.db.write() as session:
            session.execute(delete(BrowserSession))
    page.get_by_role("button", name="Sign out").dblclick()
    expect(page.get_by_role("heading", name="Sign in")).to_be_visible()
    expect(page.get_by_role("alert")).to_have_count(0)
    page.reload()
    expect(page.get_by_role("heading", name="Sign in")).to_be_visible()

"""Jobs with settings and runs, done in the browser alone."""

import json
from datetime import timedelta

import pytest
from playwright.sync_api import expect

from benchmarks.stack import own_stack
from tailwatch.days.clock import today
from tests.app.dashboard.browsing import accessibility_faults, use
from tests.world import quiet_days

pytestmark = pytest.mark.browser

DESKS = ("equities", "rates")
CHANGE_DAY = today() - timedelta(days=20)
TESTS = ("binomial", "kupiec", "christoffersen")


@pytest.fixture(scope="module")
def site():
    """A bank under crr366, whose desks have two years of days up to today."""
    with own_stack() as stack:
        site = stack.embedded()
        site.use_suite({"method": "binomial"})
        site.admin.create_bank("acme", "Acme")
        defaults = {"defaults": {"rulebook": "crr366"}}
        site.admin.request("PUT", "/v1/banks/acme", json=defaults)
        days = quiet_days(540, today(), exceptions=range(0, 540, 17))
        content = json.dumps({"observations": days}).encode()
        for desk in DESKS:
            site.admin.submit("acme", content, portfolio=desk, register=True)
        site.settle()
        yield site


def test_a_bank_and_its_desks_move_from_crr366_to_crr_on_a_date(visit, site):
    page = visit("supervisor")
    use(page, "link", "Banks")
    use(page, "link", "Acme")
    use(page, "link", "Settings")
    page.get_by_role("combobox", name="New rulebook").select_option("crr")
    page.get_by_label("In force from").fill(str(CHANGE_DAY))
    page.locator("#rulebooks").get_by_label("For its existing portfolios too").check()
    use(page, "button", "Add the rulebook")
    for desk in DESKS:
        expect(page.get_by_role("link", name=f"acme / {desk}")).to_be_visible()
    page.get_by_role("button", name="Confirm").dblclick()

    in_force = f"crr since {CHANGE_DAY}"
    expect(page.locator("td[data-label=Rulebook]")).to_have_text([in_force] * 2)
    assert accessibility_faults(page) == []
    for path in ("/banks", "/banks/acme", "/banks/acme/portfolios/rates/record"):
        page.goto(path)
        expect(page.locator("main")).to_contain_text(in_force)
    for desk in DESKS:
        verdict = site.admin.settled_verdict("acme", desk)
        assert verdict.regulatory.rulebook == "crr"
    earlier = site.admin.verdict("acme", "rates", f"{today().year - 1}Q3")
    assert earlier.regulatory.rulebook == "crr366"


def test_three_chosen_tests_run_on_a_chosen_period_and_are_found_again(visit, site):
    year = str(today().year - 1)
    page = visit("supervisor")
    page.goto("/banks/acme/portfolios/equities")
    use(page, "link", "Choose tests")
    for method in TESTS:
        page.locator(f"[name='test:{method}']").check()
    level = page.locator("[name='kupiec:level']")
    level.fill("99")
    page.get_by_label("Period").fill(year)
    use(page, "button", "Run the ticked tests")
    expect(level).to_be_focused()
    assert accessibility_faults(page) == []
    level.fill("0.99")
    page.locator("[name='kupiec:draws']").fill("999")
    page.get_by_role("button", name="Run the ticked tests").dblclick()
    expect(page.locator("tr.method")).to_have_count(3)
    address = page.url

    use(page, "link", "Today")
    use(page, "link", "My runs")
    expect(page.locator("tbody tr")).to_have_count(1)
    assert accessibility_faults(page) == []
    use(page, "link", f"Chosen tests for {year}")
    expect(page).to_have_url(address)
    run = site.admin.run(address.rpartition("/")[2])
    assert {result.method for result in run.results} == set(TESTS)


def test_a_desks_sign_is_seen_and_corrected(visit):
    page = visit("bank", "acme")
    page.goto("/banks/acme/portfolios/rates")
    use(page, "link", "Record and settings")
    sign = page.get_by_label("A positive P&L is")
    expect(sign).to_have_value("profit")
    sign.select_option("loss")
    use(page, "button", "Change the signs and units")
    use(page, "button", "Confirm")
    expect(sign).to_have_value("loss")
    expect(page.locator("#conventions")).to_contain_text("stored do not change")


def test_a_reports_link_leads_through_the_sign_in(browser, site):
    with browser.new_context(base_url=site.url) as context:
        page = context.new_page()
        page.goto("/v1/banks/acme/portfolios/equities/verdicts/latest/report")
        page.get_by_label("Key").fill(site.admin.create_key("viewer").key)
        use(page, "button", "Sign in")
        expect(page.get_by_role("heading", level=1)).to_contain_text("equities")


def test_a_laptop_shows_every_column_of_the_portfolios(visit):
    page = visit("supervisor", viewport={"width": 1265, "height": 800})  # a scroll bar
    page.goto("/portfolios")
    table = page.get_by_role("region", name="Portfolios")
    assert table.evaluate("box => box.scrollWidth - box.clientWidth") == 0

"""A supervisor's jobs, with the browser alone and with no mouse."""

import pytest
from playwright.sync_api import expect

from app.cli.demo_data import recent_weekdays
from benchmarks.stack import own_stack
from tailwatch.days.clock import today
from tests.app.dashboard.browsing import accessibility_faults, upload, use

pytestmark = pytest.mark.browser

DAYS = recent_weekdays(40, today())
SHOCK_PLACE = 20
SHOCK = DAYS[SHOCK_PLACE]
WORST = "desk 123"


def file(losses, days=DAYS):
    """Return a CSV file. `losses` gives each desk's places of a loss above VaR."""
    rows = ["portfolio,date,pnl,var_99"]
    for desk, bad_places in losses.items():
        for place, day in enumerate(days):
            pnl = place * 7 % 11 - 5
            if place in bad_places:
                pnl = -15
            rows.append(f"{desk},{day},{pnl},{10 + place % 3}")
    return "\n".join(rows).encode()


@pytest.fixture(scope="module")
def site():
    """300 desks in two banks. One in ten lost on the same day."""
    with own_stack() as stack:
        site = stack.embedded()
        site.use_suite({"method": "kupiec"})
        for bank, numbers in (("acme", range(150)), ("rival", range(150, 300))):
            losses = {f"desk {number}": [] for number in numbers}
            for number in numbers[::10]:
                losses[f"desk {number}"] = [SHOCK_PLACE]
            if bank == "acme":
                losses["desk 100"] = range(10, 30, 4)
                losses[WORST] = range(1, 40, 3)
            site.admin.create_bank(bank, bank.title())
            site.admin.submit(bank, file(losses), register=True)
        site.settle()
        yield site


def test_an_empty_service_leads_to_a_first_verdict(visit):
    with own_stack() as stack:
        page = visit("admin", site=stack.embedded())
        assert accessibility_faults(page) == []
        use(page, "link", "Add a bank")
        page.get_by_label("Name").fill("First Bank")
        page.get_by_label("Short id").fill("first")
        use(page, "button", "Add the bank")
        use(page, "link", "Today")
        use(page, "link", "Set its defaults")
        page.get_by_label("Calendar").fill("weekdays")
        use(page, "button", "Save the defaults")
        expect(page.locator(".toast")).to_be_visible()
        use(page, "link", "Today")
        use(page, "link", "Upload its first file")
        upload(page, file({"rates": [3]}))
        use(page, "button", "Preview")
        page.get_by_label("Register new portfolios").press("Space")
        assert accessibility_faults(page) == []
        use(page, "button", "Submit")
        use(page, "link", "rates")
        expect(page.locator("#regulatory h2")).to_contain_text("green")
        page.close()


def test_the_worst_of_300_desks_comes_first(visit):
    page = visit("supervisor")
    expect(page.locator(".whose > a").first).to_have_text(WORST)
    use(page, "link", "Portfolios")
    expect(page.get_by_role("heading", name="300 portfolios")).to_be_visible()
    assert page.locator("tbody th a").all_inner_texts()[:2] == [WORST, "desk 100"]
    page.get_by_role("searchbox").fill("DESK 29")
    page.keyboard.press("Enter")
    expect(page.locator("tbody th a").first).to_have_text("desk 290")
    assert "q=DESK+29" in page.url


def test_an_explanation_is_returned_and_then_accepted(visit):
    bank = visit("bank", "acme")
    supervisor = visit("supervisor")
    for verb, button, status in (
        ("Explain", "Return with the question", "returned"),
        ("Answer", "Accept", "accepted"),
    ):
        bank.goto("/exceptions?portfolio=desk+10")
        use(bank, "summary", verb)
        case = bank.locator("#case-1")
        case.get_by_label("Cause").select_option("market_move")
        case.get_by_label("What happened").fill(f"{verb}: rates jumped")
        use(case, "button", "Send the explanation")
        expect(bank.locator(".toast")).to_be_visible()

        use(supervisor, "link", "Today")
        use(supervisor, "link", "1 explanation to review.")
        case = supervisor.locator("#case-1")
        expect(case).to_contain_text(f"{verb}: rates jumped")
        use(case, "summary", "Review")
        case.get_by_label("Question or comment").fill("Which rates?")
        use(case, "button", button)
        expect(supervisor.locator(".toast")).to_be_visible()
        bank.goto(f"/exceptions?status={status}")
        expect(bank.locator("#case-1")).to_contain_text("Which rates?")
    use(supervisor, "link", "Today")
    expect(supervisor.locator("#worklist")).not_to_contain_text("to review")


def test_a_file_sent_to_the_wrong_desk_is_undone(visit, site):
    site.admin.submit(
        "acme", file({"desk 7": range(0, 40, 5)}), reason="meant for desk 8"
    )
    page = visit("supervisor")
    page.goto("/banks/acme/portfolios/desk 7")
    expect(page.locator("#regulatory h2")).to_contain_text("red")
    submission = page.locator(".feed li", has_text="meant for desk 8")
    submission.get_by_role("link").first.press("Enter")
    use(page, "summary", "Undo it")
    page.get_by_label("Reason").fill("The wrong desk")
    use(page, "button", "Withdraw")
    use(page, "link", "desk 7")
    expect(page.locator("#regulatory h2")).to_contain_text("green")
    page.get_by_label("Reason to acknowledge").fill("They were desk 8's")
    use(page, "button", "Acknowledge all")
    expect(page.get_by_label("Reason to acknowledge")).to_have_count(0)


def test_a_desk_is_closed(visit):
    page = visit("supervisor")
    page.goto("/banks/rival/portfolios/desk 151")
    use(page, "summary", "Close it")
    use(page, "button", "Close the portfolio")
    use(page, "button", "Confirm")
    expect(page.locator(".toast")).to_be_visible()
    use(page, "link", "Portfolios")
    page.get_by_label("Only").select_option("closed")
    use(page, "button", "Filter")
    expect(page.locator("tbody th a")).to_have_text(["desk 151"])


def test_a_market_shock_is_ruled_out(visit, site):
    page = visit("supervisor")
    use(page, "link", "Market days")
    expect(page.locator("tbody tr").first).to_contain_text("a market shock")
    use(page, "link", f"Rule on {SHOCK}")
    page.get_by_label("Reason for the ruling").fill("A currency peg broke")
    page.get_by_label("Leave each").select_option("multiplier_and_desk_limits")
    use(page, "button", "Show what would change")
    expect(page.get_by_role("status")).to_contain_text("verdicts of 29 portfolios")
    assert accessibility_faults(page) == []
    use(page, "button", "Confirm")
    expect(page.locator("#made")).to_contain_text("A currency peg broke")
    # The oldest desk is recomputed last.
    site.admin.settled_verdict("acme", "desk 0", timeout=300)
    page.goto("/banks/acme/portfolios/desk 0")
    expect(page.locator("#regulatory")).to_contain_text("With those disregarded")


@pytest.mark.parametrize("width", [1440, 390])
def test_every_page_is_accessible_and_fits(visit, site, width):
    page = visit("admin", viewport={"width": width, "height": 800})
    is_wide = width == 1440
    desk = f"/banks/acme/portfolios/{WORST}"
    paths = [
        "/",
        "/portfolios",
        "/exceptions",
        "/market-days",
        "/banks",
        "/rulings",
        "/policy",
        "/keys",
        "/audit",
        "/banks/acme",
        "/banks/acme/settings",
        "/banks/acme/submissions",
        desk,
        f"{desk}/record",
        f"{desk}/revisions/1",
    ]
    if is_wide:
        # The report is for paper, so it need not fit a phone.
        paths.append(f"/v1{desk}/verdicts/latest/report")
    for path in paths:
        page.goto(path)
        assert page.evaluate("document.documentElement.scrollWidth") <= width, path
        if is_wide:
            assert accessibility_faults(page) == [], path


def test_a_change_of_policy_is_found_in_the_audit_trail(visit):
    page = visit("supervisor")
    use(page, "link", "Administration")
    page.get_by_label("Window").fill("500")
    page.get_by_label("Reason for the change").fill("Two years show more")
    use(page, "button", "Preview the change")
    use(page, "button", "Confirm")
    expect(page.locator("tbody tr").first).to_contain_text("Two years show more")
    use(page, "link", "Audit trail")
    page.get_by_label("What").select_option("policy.changed")
    use(page, "button", "Filter")
    expect(page.locator("tbody tr").first).to_contain_text("window 500")

"""A hurried person uploads a file in Chromium, and corrects a wrong sign."""

import pytest
from playwright.sync_api import expect

from app.cli.demo_data import as_csv
from benchmarks.stack import own_stack
from tests.app.dashboard.browsing import accessibility_faults, upload, use
from tests.tailwatch.intake.correct_desk import DATES, DESK
from tests.tailwatch.proposing.tables import ES, PNL, VAR, table

pytestmark = pytest.mark.browser


@pytest.fixture(scope="module")
def site():
    with own_stack() as stack:
        site = stack.embedded()
        site.use_suite({"method": "kupiec"})
        yield site


def red_desk():
    """Return a year with eleven losses above VaR, and three such gains."""
    var = DESK["var_99"]
    pnl = DESK["pnl"].clip(-0.9 * var, 0.9 * var)
    pnl[5:250:23] = -1.1 * var[5:250:23]
    pnl[10:250:90] = 1.1 * var[10:250:90]
    return as_csv(DATES, {"equities": {"pnl": pnl, "var_99": var}})


def preview(page, bank):
    page.goto(f"/banks/{bank}/submissions")
    upload(page, red_desk())
    page.get_by_role("button", name="Preview").dblclick()
    return page.get_by_role("region", name="Signs and units")


def expect_light(page, light):
    use(page, "link", "equities")
    expect(page.locator("#regulatory h2")).to_contain_text(light)


def test_a_desk_registered_with_the_wrong_sign_is_undone_and_sent_again(site, visit):
    site.admin.create_bank("hasty", "Hasty")
    page = visit("bank", "hasty")
    signs = preview(page, "hasty")
    page.get_by_label("Sign of P&L").select_option("loss")
    page.get_by_label("Register new portfolios").check()
    use(page, "button", "Submit")
    expect(page.get_by_role("alert")).to_contain_text("This is the new preview")
    page.reload()
    expect(signs).to_contain_text("Loss is positive")
    assert accessibility_faults(page) == []
    page.get_by_role("button", name="Submit").dblclick()
    expect_light(page, "green")
    assert (
        len(site.admin.request("GET", "/v1/banks/hasty/submissions").json()["items"])
        == 1
    )

    page.go_back()
    page.go_back()
    use(page, "link", "its receipt")
    use(page, "summary", "Undo it")
    page.get_by_label("Reason").fill("The wrong sign")
    page.get_by_role("button", name="Withdraw").dblclick()
    expect(page.locator("main")).to_contain_text("pnl_sign from loss to profit")
    expect(preview(page, "hasty")).to_contain_text("Profit is positive")
    use(page, "button", "Submit")
    expect_light(page, "red")


def test_a_desks_wrong_sign_is_seen_and_corrected_so_that_red_is_red(site, visit):
    site.admin.create_bank("acme", "Acme")
    site.admin.submit("acme", red_desk(), register=True, pnl_sign="loss")
    page = visit("bank", "acme")
    page.goto("/banks/acme/portfolios/equities")
    expect(page.locator("#regulatory h2")).to_contain_text("green")

    signs = preview(page, "acme")
    expect(signs).to_contain_text("Loss is positive")
    expect(signs).to_contain_text("the portfolio's setting")
    preview_address = page.url
    use(signs, "link", "Settings of equities")
    page.get_by_label("A positive P&L is").select_option("profit")
    use(page, "button", "Change the signs and units")
    use(page, "button", "Confirm")
    expect(page.locator(".toast")).to_be_visible()

    page.goto(preview_address)
    expect(signs).to_contain_text("Profit is positive")
    expect(page.get_by_role("heading", name="250 restated values")).to_be_visible()
    page.get_by_label("Reason for restating 250").fill("The sign was wrong")
    page.get_by_label("Save this layout as").fill("daily")
    assert accessibility_faults(page) == []
    use(page, "button", "Submit")
    expect_light(page, "red")


def test_a_proposals_questions_are_answered_in_the_preview(site, visit):
    site.admin.create_bank("asked", "Asked")
    page = visit("bank", "asked")
    page.goto("/banks/asked/submissions")
    columns = {"desk": "fx", "<b>Tulos</b>": -PNL, "VaR": VAR, "CVaR": -ES}
    upload(page, table(columns))
    use(page, "button", "Preview")
    proposal = page.get_by_role("region", name="Proposal")
    expect(proposal).to_contain_text("in '<b>Tulos</b>' a profit or a loss?")
    expect(proposal.get_by_role("radio", checked=True)).to_have_count(0)
    assert accessibility_faults(page) == []

    use(page, "button", "Use these answers")
    proposal.get_by_role("radio", name="A loss").check()
    use(page, "button", "Use these answers")
    expect(proposal.get_by_role("group")).to_have_count(1)
    page.go_back()
    page.reload()
    expect(page.get_by_label("Read <b>Tulos</b> as")).to_have_value("loss")
    proposal.get_by_role("radio", name="99% A sound").check()
    page.get_by_role("button", name="Use these answers").dblclick()
    expect(page.get_by_label("Read CVaR as")).to_have_value("-es_99")
    page.get_by_label("Register new portfolios").check()
    use(page, "button", "Submit")
    days = site.admin.request("GET", "/v1/banks/asked/portfolios/fx/observations")
    assert days.json()["items"][0]["pnl"] == PNL[0]


def test_a_time_in_utc_is_previewed_on_the_day_of_the_zone_that_is_typed(site, visit):
    site.admin.create_bank("eastern", "Eastern")
    site.admin.register_portfolio("eastern", "fx")
    page = visit("bank", "eastern")
    page.goto("/banks/eastern/submissions")
    upload(page, b"desk,date,pnl,var_99\nfx,2024-12-30T16:00:00Z,1,2\n")
    use(page, "button", "Preview")
    expect(page.locator("main")).to_contain_text("This time is in UTC")
    zone = page.get_by_role("textbox", name="Time zone")
    zone.fill("Singapur")
    use(page, "button", "Update the preview")
    expect(page.locator("main")).to_contain_text("must be a time zone")
    zone.fill("asia/singapore")
    use(page, "button", "Update the preview")
    expect(page.locator("main")).to_contain_text("2024-12-31")
    use(page, "button", "Submit")
    expect(page.locator("main")).to_contain_text("Accepted and stored")
    expect(page.locator("main")).to_contain_text("2024-12-31")

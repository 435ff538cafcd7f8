"""Charts, reports and uploads in the browser."""

import re

import numpy as np
import pytest
from playwright.sync_api import expect

import tailwatch
from benchmarks.stack import own_stack
from tests.app.dashboard.browsing import drawn_charts, upload
from tests.tailwatch.intake.correct_desk import DATES, DESK, file

pytestmark = pytest.mark.browser

MARKUP = '<img src=x onerror="alert(1)">'


@pytest.fixture(scope="module")
def site():
    """A desk with ten exceptions, and a sound one."""
    with own_stack() as stack:
        site = stack.embedded()
        site.use_suite({"method": "kupiec"})
        site.admin.create_bank("acme", MARKUP)
        pnl = DESK["pnl"].clip(-0.9 * DESK["var_99"])
        pnl[10:250:24] = -1.01 * DESK["var_99"][10:250:24]
        for name, content in (
            ("equities", file(pnl=pnl)),
            ("calm", file().replace(b"equities", b"calm")),
        ):
            site.admin.register_portfolio("acme", name)
            site.admin.wait(site.admin.submit("acme", content).run_ids[:1])
        yield site


def test_from_a_red_desk_to_a_ruling_that_changes_its_light(visit):
    supervisor = visit("supervisor")
    bank = visit("bank", "acme")
    supervisor.locator(".whose > a", has_text="equities").click()
    expect(supervisor.locator("#verdict")).to_contain_text("red")
    expect(supervisor.locator("#regulatory h2")).to_contain_text("red")
    assert drawn_charts(supervisor) == 7

    bank.get_by_role("link", name="Submissions").click()
    upload(bank, f"COB Date;RTPL;Trader\n{DATES[-1]:%d.%m.%Y};1,5;x\n".encode())
    bank.locator("select[name=portfolio]").select_option("equities")
    bank.get_by_role("button", name="Submit", exact=True).click()
    expect(bank.locator("main")).to_contain_text("Accepted and stored")
    expect(bank.locator("main")).to_contain_text("were not read: Trader")
    bank.get_by_role("link", name="equities", exact=True).click()
    expect(bank.locator("#waiting")).to_have_count(0)

    row = bank.locator(f"#exception-{DATES[10]}")
    row.get_by_text("Explain", exact=True).press("Enter")
    row.get_by_label("Cause").select_option("other")
    row.get_by_label("What happened").fill(MARKUP)
    row.get_by_role("button").click()
    expect(row).to_contain_text(MARKUP)
    expect(row).to_be_in_viewport()  # saving does not jump to the top
    row = supervisor.locator(f"#exception-{DATES[10]}")
    row.get_by_text("Disregard", exact=True).press("Enter")
    row.get_by_role("textbox").fill("why")
    row.get_by_role("button").click()
    supervisor.get_by_role("button", name="Confirm").click()
    expect(row).to_be_in_viewport()
    expect(row).to_contain_text(MARKUP)
    # The page changes by itself, with no reload from the test.
    expect(supervisor.locator("#regulatory h2")).to_contain_text("amber")
    expect(supervisor.locator("#regulatory")).to_contain_text("With those disregarded")


def test_any_period_and_the_joint_test_can_be_run(visit):
    page = visit("supervisor")
    page.goto("/banks/acme/portfolios/calm")
    page.get_by_text("Another period").click()
    page.get_by_role("textbox", name="Period").fill("2024-06-01..2024-09-30")
    page.get_by_role("button", name="Run").click()
    expect(page.locator("#verdict")).to_contain_text("86 days")
    page.get_by_role("link", name=MARKUP).click()
    expect(page.get_by_role("heading", level=1)).to_contain_text(MARKUP)
    page.get_by_role("button", name="Run the joint test").click()
    expect(page.get_by_role("region", name="Desk by desk")).to_contain_text("acme/calm")


def test_the_list_refreshes_itself(visit, site):
    page = visit("viewer")
    page.goto("/portfolios")
    site.admin.register_portfolio("acme", "newcomer")
    expect(page.locator("table")).to_contain_text("newcomer")


def test_the_saved_report_and_the_api_pages_need_nothing_else(visit, tmp_path):
    page = visit("viewer")
    report = tmp_path / "report.html"
    response = page.request.get("/v1/banks/acme/portfolios/calm/verdicts/latest/report")
    report.write_bytes(response.body())
    page.goto(report.as_uri())
    assert drawn_charts(page) == 7
    expect(page.get_by_role("heading", level=1)).to_contain_text(MARKUP)
    page.goto("/docs")
    expect(page.get_by_text("/v1/group-runs")).to_be_visible()


def test_a_report_made_with_no_server_draws_each_portfolios_own_charts(visit, tmp_path):
    other = (
        file(pnl=DESK["pnl"] / 2, pit=DESK["pit"] * np.nan)
        .replace(b"nan", b"")
        .replace(b"equities", b"fx")
    )
    page = visit("viewer")
    report = tailwatch.check(file() + other).save_report(tmp_path / "report.html")
    page.goto(report.as_uri())
    assert drawn_charts(page) == 7 + 5
    first_days = page.locator("[data-chart=losses]").evaluate_all(
        "all => all.map(canvas => Chart.getChart(canvas).data.datasets[3].data[0])"
    )
    assert sorted(first_days) == sorted([DESK["pnl"][0], DESK["pnl"][0] / 2])


def test_a_first_file_with_thirty_new_desks_and_its_own_names_reaches_thirty_verdicts(
    visit, site
):
    site.admin.create_bank("neu", "Neue Bank")
    rows = []
    for desk in range(1, 31):
        days = zip(DATES[-40:], DESK["pnl"], DESK["var_99"], strict=False)
        for day, pnl, var in days:
            figures = f"{pnl * desk:.2f};{var * desk:.2f};{2 * var * desk:.2f}"
            rows.append(f"{day:%d.%m.%Y};Tisch {desk};{figures}")
    content = "\n".join(["Stichtag;Einheit;Ergebnis;Risiko;Grenze", *rows]).encode()
    page = visit("bank", "neu")
    page.get_by_role("link", name="Submissions").click()
    upload(page, content)
    page.get_by_role("button", name="Preview").click()
    expect(page.get_by_label("Read Einheit as")).to_have_value("portfolio")
    # Nothing in the file shows the sign of its P&L, so that is asked.
    expect(page.get_by_text("'Ergebnis' a profit or a loss?")).to_be_visible()
    fields = {"Ergebnis": "pnl", "Risiko": "var_99", "Grenze": "ignore"}
    for column, field in fields.items():
        page.get_by_label(f"Read {column} as").select_option(field)
        page.get_by_label(f"Portfolio of {column}").fill("")
    page.get_by_role("button", name="Update the preview").click()
    expect(
        page.get_by_role("heading", name="1,200 days of 30 portfolios")
    ).to_be_visible()
    expect(page.get_by_role("region", name="Days by portfolio")).to_contain_text(
        str(DATES[-40])
    )
    page.get_by_label("Register new portfolios").check()
    page.get_by_label("Save this layout as").fill("daily")
    page.get_by_role("button", name="Submit", exact=True).click()
    page.get_by_role("link", name="list of portfolios").click()
    expect(page.get_by_label(re.compile("latest: (green|amber|red)"))).to_have_count(30)
    verdicts = site.admin.verdicts("latest", "neu")
    assert [verdict.doubts for verdict in verdicts] == [[]] * 30
    sent_again = site.admin.submit("neu", content, layout="daily")
    assert sent_again.portfolios[0].unchanged == 40

"""An upload stores what its preview showed, and the preview hides nothing."""

from concurrent.futures import ThreadPoolExecutor
from datetime import date, timedelta

import pytest
from sqlalchemy import func, select

from app.jobs.upkeep import upkeep
from app.storage.tables.submissions import Draft
from app.submissions.drafts import MOST_DRAFTS
from tailwatch.days.clock import today
from tests.app.dashboard.uploading import (
    FILES,
    form_of,
    preview_of,
    submit,
    update,
    words,
)
from tests.pages import PAGE, signed_in
from tests.tailwatch.reading.dialects import as_workbook
from tests.world import SUBMISSIONS, P

LAYOUTS = "/v1/banks/acme/layouts"
DAY = "portfolio,date,pnl,var_99\nequities,2024-12-30,-5,10\n"
GERMAN = "date;Ergebnis;var_99\n30/12/2024;-1.234,5;2.000,5\n"
UNNAMED_RISK = "portfolio,date,pnl,Risiko99\n" + "".join(
    f"equities,2024-12-{16 + number},{pnl},{20 + number**2}\n"
    for number, pnl in enumerate([-5, 4, -6, 5, 7])
)


@pytest.fixture
def browser(lite):
    return signed_in(lite, "acme")


def receipts(world):
    return world.bank.get(SUBMISSIONS).json()["items"]


def drafts(world):
    with world.service.db.read() as session:
        return session.scalar(select(func.count()).select_from(Draft))


def test_a_preview_can_be_reloaded_and_later_leads_to_its_receipt(lite, browser):
    address = preview_of(browser, DAY).url.path
    receipt = submit(browser, browser.get(address))
    assert "day.csv" in receipt.text
    assert lite.stored()[0]["pnl"] == -5
    assert receipt.url.path in browser.get(address).text
    assert drafts(lite) == 0


def test_only_its_sender_reads_or_submits_a_draft(lite, browser):
    page = preview_of(browser, DAY)
    lite.holder("bank", "acme")
    colleague = signed_in(lite, "acme")
    assert colleague.get(page.url.path).status_code == 404
    own_token = form_of(colleague.get(FILES))["token"]
    assert submit(colleague, page, token=own_token).status_code == 404


def test_drafts_are_bounded_in_number_and_age(lite, browser, set_clock):
    pages = [preview_of(browser, DAY) for _ in range(MOST_DRAFTS + 1)]
    assert browser.get(pages[0].url.path).status_code == 404
    assert drafts(lite) == MOST_DRAFTS
    set_clock(today() + timedelta(days=2))
    upkeep(lite.service)
    assert drafts(lite) == 0


def test_an_option_edited_since_the_preview_leads_to_a_new_one(lite, browser):
    page = submit(browser, preview_of(browser, DAY), pnl_sign="loss")
    assert "you changed how the file is read" in words(page)
    assert receipts(lite) == []
    submit(browser, page)
    assert lite.stored()[0]["pnl"] == 5


@pytest.mark.parametrize("behind", ["setting", "day", "layout", "other tab"])
def test_a_change_behind_the_preview_leads_to_a_new_one(lite, browser, behind):
    lite.bank.put(f"{LAYOUTS}/daily", json={})
    lite.submit(DAY.replace("-5", "-6"))
    page = preview_of(browser, DAY, layout="daily", reason="A correction")
    if behind == "setting":
        lite.bank.put(P, json={"pnl_sign": "loss"})
    elif behind == "day":
        lite.submit(DAY.replace("-5", "-7"), reason="A colleague's")
    elif behind == "layout":
        lite.bank.put(f"{LAYOUTS}/daily", json={"pnl_sign": "loss"})
    else:
        update(browser, page, pnl_sign="loss")
    before = lite.stored()
    page = submit(browser, page)
    assert "changed after the preview was made" in words(page)
    assert lite.stored() == before
    assert "Accepted and stored" in submit(browser, page).text


def test_two_clicks_at_once_give_one_receipt(world):
    browser = signed_in(world, "acme")
    page = preview_of(browser, DAY)
    with ThreadPoolExecutor() as pool:
        # The third comes from a second tab.
        clicks = [page, page, browser.get(page.url.path)]
        answers = list(pool.map(lambda each: submit(browser, each), clicks))
    (receipt,) = receipts(world)
    assert {answer.url.path for answer in answers} == {f"{FILES}/{receipt['id']}"}


def test_two_clicks_on_the_upload_form_give_one_receipt(world):
    browser = signed_in(world, "acme")
    data = form_of(browser.get(FILES))

    def click(_):
        return browser.post(FILES, data=data, files={"file": ("a.csv", DAY)})

    with ThreadPoolExecutor() as pool:
        answers = list(pool.map(click, range(2)))
    (receipt,) = receipts(world)
    assert {answer.url.path for answer in answers} == {f"{FILES}/{receipt['id']}"}


def test_a_wrong_option_is_marked_and_kept(browser):
    page = update(browser, preview_of(browser, DAY), encoding="klingon")
    assert "It must be a text encoding" in words(page)
    assert form_of(page)["encoding"] == "klingon"


def test_a_column_that_is_not_said_is_not_stored(lite, browser):
    page = preview_of(browser, UNNAMED_RISK)
    assert form_of(page)["field:Risiko99"] == "var_99"
    page = update(browser, page, {"field:Risiko99": ""})
    page = update(browser, page, decimal="point")
    assert form_of(page)["field:Risiko99"] == ""
    submit(browser, page)
    assert receipts(lite)[0]["read_as"]["unknown_columns"] == ["Risiko99"]


def test_a_chosen_portfolio_that_the_file_contradicts_is_an_error(lite, browser):
    lite.bank.put("/v1/banks/acme/portfolios/rates", json={})
    data = form_of(browser.get(FILES)) | {"portfolio": "rates"}
    page = browser.post(FILES, data=data, files={"file": ("a.csv", DAY)})
    assert "You chose the portfolio 'rates', but the file names" in words(page)
    assert receipts(lite) == []
    submit(browser, update(browser, page, {"field:portfolio": "ignore"}))
    assert len(lite.stored("rates")) == 1


def differing_sheets():
    day = date(2024, 12, 30)
    return as_workbook(
        [["Date", "Ergebnis", "VaR 99"], [day, -5, 10]],
        [["Date", "P&L", "Risiko"], [day, -6, 20]],
    )


def test_sheets_with_different_headers_are_read_together(lite, browser):
    page = update(browser, preview_of(browser, differing_sheets()), sheet="*")
    page = update(browser, page, {"field:Ergebnis": "pnl", "field:Risiko": "var_99"})
    submit(browser, page, register="on")
    assert lite.stored("S0")[0]["pnl"] == -5
    assert lite.stored("S1")[0]["var"] == {"0.99": 20}


def test_choices_for_one_sheet_do_not_block_another(lite, browser):
    page = preview_of(browser, differing_sheets(), portfolio="equities")
    page = update(browser, page, sheet="S0")
    page = update(browser, page, {"field:Ergebnis": "pnl"})
    submit(browser, update(browser, page, sheet="S1"))
    assert lite.stored()[0]["pnl"] == -6


def test_restated_values_are_listed_and_need_a_reason(lite, browser):
    lite.submit(DAY.replace("-5", "-1234.5"))
    page = preview_of(browser, DAY)
    assert '"Old value" class="num">-1,234.5<' in page.text
    assert '"New value" class="num">-5.0<' in page.text
    assert "Say why the days are restated" in submit(browser, page).text


def test_the_preview_shows_a_desks_sign_even_if_the_file_is_refused(lite, browser):
    lite.bank.put(P, json={"pnl_sign": "loss"})
    for content in (DAY, DAY + "equities,2024-12-31,oops,10\n"):
        page = words(preview_of(browser, content))
        assert 'Loss is positive <div><small class="muted">the portfolio\'s' in page
        assert f'href="{PAGE}/record#conventions"' in page


def save_german_layout(browser, content=GERMAN, **edits):
    page = preview_of(browser, content, portfolio="equities")
    page = update(browser, page, {"field:Ergebnis": "pnl"})
    return submit(browser, page, save_as="daily", **edits)


def test_a_saved_layout_reads_the_next_day_as_the_preview_did(lite, browser):
    save_german_layout(browser)
    lite.submit("date;Ergebnis;var_99\n02/01/2025;-1.234;2.000\n", layout="daily")
    assert lite.stored()[-1]["date"] == "2025-01-02"
    assert lite.stored()[-1]["pnl"] == -1234


def test_a_layout_holds_no_guess(lite, browser):
    save_german_layout(browser, "date;Ergebnis;var_99\n12/12/2024;-5;10\n")
    layout = lite.bank.get(f"{LAYOUTS}/daily").json()
    assert layout["decimal"] is None
    assert layout["date_order"] is None


def test_a_layout_saved_from_another_keeps_its_columns(lite, browser):
    lite.bank.put(f"{LAYOUTS}/old", json={"column": ["Ergebnis=loss"]})
    page = preview_of(browser, GERMAN, portfolio="equities", layout="old")
    submit(browser, page, save_as="new")
    assert lite.bank.get(f"{LAYOUTS}/new").json()["column"] == ["Ergebnis=loss"]


def test_a_layout_replaces_another_only_when_asked(lite, browser):
    lite.bank.put(f"{LAYOUTS}/daily", json={"decimal": "point"})
    page = save_german_layout(browser)
    assert "has another layout named 'daily'" in words(page)
    assert receipts(lite) == []
    submit(browser, page, replace_layout="on")
    assert lite.bank.get(f"{LAYOUTS}/daily").json()["decimal"] == "comma"


def test_a_layout_is_shown_and_deleted_unless_it_has_changed(lite, browser):
    action = "/banks/acme/layouts/daily/delete"
    lite.bank.put(f"{LAYOUTS}/daily", json={})
    stale = form_of(browser.get("/banks/acme/layouts"), action)
    lite.bank.put(f"{LAYOUTS}/daily", json={"decimal": "comma", "column": ["E=pnl"]})
    page = browser.post(action, data=stale)
    assert "<dt>Decimal mark</dt> <dd>Comma</dd>" in words(page)
    assert "E as <code>pnl</code>" in words(page)
    assert "is deleted" in browser.post(action, data=form_of(page, action)).text
    assert lite.bank.get(LAYOUTS).json()["items"] == []


def test_a_withdrawal_sent_twice_gives_one_receipt(lite, browser):
    page = submit(browser, preview_of(browser, DAY))
    action = f"{page.url.path}/withdraw"
    data = form_of(page, action) | {"reason": "A slip"}
    first = browser.post(action, data=data)
    assert "this submission</a>. Accepted" in words(first)
    assert browser.post(action, data=data).url == first.url


def test_the_receipt_of_withdrawn_days_has_its_spaces(lite, browser):
    lite.submit(DAY)
    wanted = {"fields": ["pnl"], "reason": "A slip"}
    receipt = lite.bank.post(f"{P}/withdrawals", json=wanted).json()
    assert "below. Accepted" in words(browser.get(f"{FILES}/{receipt['id']}"))


def test_a_capital_figure_is_previewed_and_stored(lite, browser):
    content = "portfolio,date,pnl,var_99,Stressed VaR\nequities,2024-12-30,-5,10,70\n"
    page = preview_of(browser, content)
    assert form_of(page)["field:Stressed VaR"] == "stressed_var"
    submit(browser, page)
    assert lite.stored()[0]["stressed_var"] == 70

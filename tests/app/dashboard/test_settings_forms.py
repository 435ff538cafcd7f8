"""What the forms for a portfolio's settings and a bank's defaults store."""

import pytest

from tests.app.dashboard.page_forms import form_on
from tests.app.dashboard.visitors import words
from tests.pages import PAGE, signed_in
from tests.world import P, quiet_days

RECORD = f"{PAGE}/record"
SETTINGS = "/banks/acme/settings"
BANK = "/v1/banks/acme"
NOTHING = "Nothing was changed"


@pytest.fixture
def browser(lite):
    lite.settle(quiet_days(40))
    return signed_in(lite, "supervisor")


def stored(world, path=P):
    return world.supervisor.get(path).json()


@pytest.mark.parametrize(
    ("path", "button"),
    [
        (RECORD, "Save the name and currency"),
        (RECORD, "Preview the change"),
        (RECORD, "Change the signs and units"),
        (SETTINGS, "Save the defaults"),
        (SETTINGS, "Rename"),
    ],
)
def test_a_form_that_was_left_alone_changes_nothing(lite, browser, path, button):
    awkward = {"ignored_columns": [" padded "], "series": {"actual_pnl": None}}
    lite.supervisor.put(P, json=awkward).raise_for_status()
    assert NOTHING in form_on(browser, path, button).send().text


@pytest.mark.parametrize(
    ("path", "button", "edits"),
    [
        (RECORD, "Save the name and currency", {"name": "Mine"}),
        (RECORD, "Add the rulebook", {"from": "2030-01-01"}),
        (PAGE, "Close the portfolio", {}),
        (SETTINGS, "Save the defaults", {"calendar": "ECB"}),
        (SETTINGS, "Add the rulebook", {"from": "2030-01-01"}),
        (SETTINGS, "Rename", {"name": "Mine"}),
    ],
)
def test_a_form_overwrites_no_unseen_change(lite, browser, path, button, edits):
    form = form_on(browser, path, button)
    for address in (P, BANK):
        lite.supervisor.put(address, json={"name": "Theirs"}).raise_for_status()
    assert "someone changed this" in form.send(edits).text


def test_a_bank_corrects_its_sign_and_stored_days_change_only_when_sent_again(lite):
    lite.settle(quiet_days(40))
    as_sent = [day["pnl"] for day in lite.stored()]
    form = form_on(signed_in(lite, "acme"), RECORD, "Change the signs and units")
    form.decide({"pnl_sign": "loss", "ignored_columns": "Trader\r\n\r\n Book"})
    assert stored(lite)["ignored_columns"] == ["Trader", "Book"]
    assert [day["pnl"] for day in lite.stored()] == as_sent
    lite.settle(quiet_days(40), reason="The sign was wrong")
    assert [-day["pnl"] for day in lite.stored()] == as_sent


def test_the_direction_of_pits_is_declared_only_on_purpose(browser):
    button = "Change the signs and units"
    page = form_on(browser, RECORD, button).decide({"units": "thousands"})
    assert "Not declared" in page.text
    page = form_on(browser, RECORD, button).decide({"pit_orientation": "loss"})
    assert "Not declared" not in page.text


def test_a_deadline_to_explain_is_set_and_cleared(lite, browser):
    form_on(browser, RECORD, "Preview the change").decide({"explain_within": "7"})
    assert stored(lite)["explain_within"] == 7
    form_on(browser, RECORD, "Preview the change").decide({"explain_within": ""})
    assert stored(lite)["explain_within"] is None


def test_a_desk_cannot_close_before_its_first_day(browser):
    page = form_on(browser, PAGE, "Close the portfolio").send({"closed": "2001-01-01"})
    assert "before its first day" in page.text
    assert '<details class="menu" open>' in page.text


def test_one_of_two_add_ons_of_one_day_is_removed_and_none_is_doubled(lite, browser):
    first = {"from": "2024-01-01", "value": "0.1", "reason": "fees"}
    form_on(browser, RECORD, "Add the discretion").decide(first)
    assert NOTHING in form_on(browser, RECORD, "Add the discretion").send(first).text
    form_on(browser, RECORD, "Add the discretion").decide(first | {"value": "0.2"})
    form_on(browser, RECORD, "Remove A qualitative add-on of 0.1").decide()
    assert [each["value"] for each in stored(lite)["discretions"]] == [0.2]


def test_a_failed_desk_is_kept(lite, browser):
    kept = {"from": "2024-01-01", "to": "2024-12-31", "reason": "A market shock"}
    form_on(browser, RECORD, "Keep the desk").decide(kept)
    assert stored(lite)["kept_in_model"] == [kept]


def test_existing_desks_take_only_the_ticked_defaults(lite, browser):
    edits = {"calendar": "ECB", "currency": "EUR", "apply:calendar": "on"}
    form_on(browser, SETTINGS, "Save the defaults").decide(edits)
    assert stored(lite, BANK)["defaults"] == {"calendar": "ECB", "currency": "EUR"}
    assert stored(lite)["calendar"] == "ECB"
    assert stored(lite)["currency"] == "USD"


def test_a_change_of_rulebook_without_its_tick_spares_existing_desks(lite, browser):
    edits = {"rulebook": "crr", "from": "2090-01-01", "apply:rulebooks": None}
    form_on(browser, SETTINGS, "Add the rulebook").send(edits)
    assert stored(lite)["rulebooks"] == []
    assert "frtb, then crr from 2090-01-01" in browser.get("/banks").text


def test_a_bank_is_renamed_and_keeps_its_defaults(lite, browser):
    lite.supervisor.put(BANK, json={"defaults": {"calendar": "ECB"}})
    form_on(browser, SETTINGS, "Rename").send({"name": "Apex"})
    assert stored(lite, BANK)["name"] == "Apex"
    assert stored(lite, BANK)["defaults"] == {"calendar": "ECB"}


def test_a_withdrawal_that_is_sent_twice_leads_to_one_receipt(lite, browser):
    form = form_on(browser, RECORD, "Withdraw")
    edits = {"from": "2024-12-31", "to": "2024-12-31", "reason": "Another desk's"}
    first = form.send(edits)
    assert form.send(edits).url == first.url
    assert len(lite.stored()) == 39


def test_only_the_corrections_that_were_shown_are_acknowledged(lite):
    lite.settle(quiet_days(40, exceptions=[38, 39]))
    browser = signed_in(lite, "supervisor")
    lite.settle(quiet_days(40, exceptions=[38]), reason="One")
    form = form_on(browser, PAGE, "Acknowledge all")
    lite.settle(quiet_days(40), reason="Another")
    assert "Nothing was acknowledged" in form.send({"text": "Seen"}).text
    form = form_on(browser, PAGE, "Acknowledge all")
    assert "Acknowledged." in form.send({"text": "Seen"}).text
    assert NOTHING in form.send({"text": "Seen again"}).text


def test_a_revisions_counts_and_reason_stand_apart(lite, browser):
    lite.settle(quiet_days(40, exceptions=[39]), reason="A late trade")
    assert "0 added 1 restated A late trade" in words(browser.get(PAGE).text)

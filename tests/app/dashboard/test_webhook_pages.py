"""The pages of webhooks, as a bank in a hurry uses them."""

import pytest
from playwright.sync_api import expect

from benchmarks.processes import until
from benchmarks.receivers import Receiver
from benchmarks.stack import own_stack
from tests.app.dashboard.crawling import send_unseen
from tests.app.dashboard.page_forms import form_on
from tests.app.webhooks.helpers import add, allow
from tests.pages import signed_in


@pytest.fixture(scope="module")
def receiver():
    with Receiver() as started:
        yield started


@pytest.fixture(scope="module")
def site(receiver):
    with own_stack() as stack:
        site = stack.embedded(webhook_hosts=receiver.url)
        site.admin.create_bank("acme", "Acme")
        yield site


def test_the_pages_keep_to_their_owner(lite):
    allow(lite, "hooks.test")
    page = f"/webhooks/{add(lite.bank, 'https://hooks.test/own')['id']}"
    rival = signed_in(lite, "rival")
    assert "hooks.test" not in rival.get("/webhooks").text
    assert rival.get(page).status_code == 404
    assert signed_in(lite, "viewer").get("/webhooks").status_code == 403
    form = form_on(signed_in(lite, "acme"), "/webhooks", "Delete it")
    forged = form_on(rival, "/webhooks", "Add the webhook")
    forged.action = form.action
    forged.send()
    assert form.browser.get(page).status_code == 200


def test_the_secret_is_in_the_answer_to_the_form_alone(lite):
    allow(lite, "hooks.test")
    browser = signed_in(lite, "acme")
    form = form_on(browser, "/webhooks", "Add the webhook")
    answer = form.send({"url": "https://hooks.test/"})
    assert answer.request.method == "POST"
    assert "whsec_" in answer.text
    assert answer.headers["cache-control"] == "no-store"
    assert "whsec_" not in browser.get("/webhooks").text


@pytest.mark.browser
def test_a_wrong_value_a_second_click_and_back(site, receiver, visit):
    page = visit("bank", "acme")
    page.get_by_role("link", name="Administration").click()
    page.get_by_role("link", name="Webhooks").click()
    page.get_by_label("Address").fill(receiver.url + "/#")
    page.get_by_text("Choose types of event").click()
    page.get_by_label("portfolio.registered").check()
    button = page.get_by_role("button", name="Add the webhook")
    button.click()
    expect(page.locator("small.error")).to_have_text("It must hold no #.")
    expect(page.get_by_label("portfolio.registered")).to_be_checked()

    page.get_by_label("Address").fill(receiver.url + "/in")
    send_unseen(button)
    button.click()
    expect(page.locator("#secret")).to_contain_text("whsec_")
    page.reload()
    page.go_back()
    (webhook,) = site.admin.webhooks()
    assert webhook.events == ["portfolio.registered"]

    site.admin.register_portfolio("acme", "fx")
    until(lambda: site.admin.webhook_deliveries(webhook.id), "the delivery")
    page.goto("/webhooks")
    page.get_by_role("link", name=webhook.url).click()
    expect(page.get_by_text("delivered")).to_be_visible()

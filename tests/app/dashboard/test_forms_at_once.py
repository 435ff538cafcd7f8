"""Forms that arrive at the same moment, and previews that take a while."""

import re
from concurrent.futures import ThreadPoolExecutor
from html import unescape

from tests.pages import signed_in
from tests.world import quiet_days

HIDDEN = re.compile(r'<input type="hidden" name="([^"]+)" value="([^"]*)"')


def hidden_fields(response, action):
    """Return the hidden fields of the page's form that posts to this address."""
    form = re.search(
        f'<form[^>]* action="{action}".*?</form>', response.text, re.DOTALL
    )
    return {name: unescape(value) for name, value in HIDDEN.findall(form[0])}


def previewed(browser, page, action, typed):
    """Send a decision's form, and return its preview's address and hidden fields."""
    preview = browser.post(
        action, data=hidden_fields(browser.get(page), action) | typed
    )
    assert preview.url.path.startswith("/previews/")
    return preview.url.path, hidden_fields(preview, preview.url.path)


def post_at_once(*posts):
    with ThreadPoolExecutor(len(posts)) as pool:
        sent = [
            pool.submit(browser.post, url, data=data) for browser, url, data in posts
        ]
    return [each.result().text for each in sent]


def test_a_confirmation_sent_four_times_at_once_makes_one_ruling(world):
    world.settle(quiet_days(60, exceptions=[5]))
    browser = signed_in(world, "supervisor")
    ruling = {"from": "2024-10-01", "to": "2024-10-31", "pnl": "both", "reason": "why"}
    ruling["scope"] = "multiplier"
    confirmation = browser, *previewed(browser, "/rulings", "/rulings", ruling)
    pages = post_at_once(*[confirmation] * 4)
    assert ["Done." in page for page in pages] == [True] * 4
    assert len(world.admin.get("/v1/rulings").json()["items"]) == 1


def test_of_two_edits_confirmed_at_once_the_second_is_told_of_the_first(world):
    world.settle(quiet_days(60))
    terms = {"window": "250", "amber_at": "0.05", "red_at": "0.001", "reason": "why"}
    confirmations = []
    for holder, edit in (("supervisor", "0.1"), ("admin", "0.2")):
        browser = signed_in(world, holder)
        typed = terms | {"amber_at": edit}
        confirmations.append(
            (browser, *previewed(browser, "/policy", "/policy", typed))
        )
    pages = post_at_once(*confirmations)
    assert sum("Done." in page for page in pages) == 1
    assert sum("someone changed this" in page for page in pages) == 1
    assert world.viewer.get("/v1/policy").json()["version"] == 3


def test_a_slow_preview_shows_its_progress_before_its_effects(lite, monkeypatch):
    monkeypatch.setattr("app.dashboard.previews.SECONDS_BETWEEN_NEWS", 0)
    browser = signed_in(lite, "supervisor")
    terms = {"window": "200", "amber_at": "0.05", "red_at": "0.001", "reason": "why"}
    url, _ = previewed(browser, "/policy", "/policy", terms)
    before_the_effects = browser.get(url).text.partition('id="effects"')[0]
    assert '<progress value="1" max="1">' in before_the_effects

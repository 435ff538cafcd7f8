"""Headless Chromium against a real server, which each module gives as `site`."""

import os
import shutil

import pytest
from playwright.sync_api import expect, sync_playwright

from benchmarks.fleet import log_entries
from tests.people import sign_on_in_chromium
from tests.services import absent


@pytest.fixture(scope="module")
def browser():
    """Launch Chromium, with its own background traffic switched off."""
    path = (
        os.environ.get("TEST_CHROMIUM")
        or shutil.which("chromium")
        or shutil.which("google-chrome")
    )
    if not path:
        absent("Chromium is not installed (set TEST_CHROMIUM)")
    quiet = [
        "--disable-background-networking",
        "--disable-component-update",
        "--disable-sync",
        "--disable-quic",
    ]
    with sync_playwright() as playwright:
        expect.set_options(timeout=12_000)
        yield playwright.chromium.launch(executable_path=path, args=quiet)


@pytest.fixture
def visit(browser, site):
    """Give a function that opens a tab and signs in with a new key of a role.

    The test fails on any console error, dialog or request that leaves the site.
    """
    trouble = []
    contexts = []

    def open_tab(role, bank=None, site=site, **options):
        context = browser.new_context(base_url=site.url, **options)
        contexts.append(context)
        page = context.new_page()
        _watch_for_trouble(page, site.url, trouble)
        page.goto("/")
        page.keyboard.type(site.admin.create_key(role, bank).key)
        page.keyboard.press("Enter")
        expect(page.get_by_role("heading", name="Today")).to_be_visible()
        return page

    yield open_tab
    for context in contexts:
        context.close()
    assert trouble == [], _logged_exceptions(site)


@pytest.fixture
def visit_as(browser, site):
    """Give a function that opens a browser and signs a user in through the provider.

    `site` must trust `tests.people.running_provider`. That provider's page links to a
    style sheet on the internet, so requests to any third place are dropped.
    """
    own = (site.url + "/", site.settings["oidc_issuer"] + "/")
    contexts = []

    def open_tab(email, **options):
        context = browser.new_context(base_url=site.url, **options)
        contexts.append(context)
        context.route(lambda url: not url.startswith(own), lambda route: route.abort())
        page = context.new_page()
        page.goto("/")
        sign_on_in_chromium(page, email)
        expect(page.get_by_role("heading", name="Today")).to_be_visible()
        return page

    yield open_tab
    for context in contexts:
        context.close()
    assert _logged_exceptions(site) == []


def _watch_for_trouble(page, site_url, trouble):
    """Add the page's errors, dialogs and requests to other sites to `trouble`."""

    def on_console(message):
        if message.type == "error":
            trouble.append(message.text)

    def on_request(request):
        if not request.url.startswith((site_url, "data:", "blob:", "file:")):
            trouble.append(request.url)

    page.on("console", on_console)
    page.on("pageerror", trouble.append)
    page.on("dialog", trouble.append)
    page.on("request", on_request)


def _logged_exceptions(site):
    """Return the tracebacks in the server's log, which may explain a page's error."""
    entries = log_entries(site.api.log)
    return [entry["exception"] for entry in entries if "exception" in entry]

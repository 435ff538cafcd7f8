"""Headless Chromium against a real server, which each module gives as `site`."""

import os
import shutil

import pytest
from playwright.sync_api import expect, sync_playwright

from benchmarks.fleet import log_entries
from tests.services import absent


@pytest.fixture(scope="module")
def browser():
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
    """Opens a signed-in tab, and fails the test on any console error, dialog or request off the host."""
    trouble, contexts = [], []

    def open_tab(role, bank=None, site=site, **options):
        contexts.append(browser.new_context(base_url=site.url, **options))
        page = contexts[-1].new_page()
        page.on(
            "console",
            lambda message: message.type == "error" and trouble.append(message.text),
        )
        page.on("pageerror", trouble.append)
        page.on("dialog", trouble.append)
        page.on(
            "request",
            lambda r: (
                r.url.startswith((site.url, "data:", "blob:", "file:"))
                or trouble.append(r.url)
            ),
        )
        page.goto("/")
        page.keyboard.type(site.admin.create_key(role, bank).key)
        page.keyboard.press("Enter")
        expect(page.get_by_role("heading", name="Today")).to_be_visible()
        return page

    yield open_tab
    for context in contexts:
        context.close()
    assert trouble == [], [
        entry["exception"]
        for entry in log_entries(site.api.log)
        if "exception" in entry
    ]

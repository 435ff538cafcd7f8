"""People, and an independent OpenID Connect provider at which they sign in."""

import html
import os
import re
from contextlib import contextmanager
from unittest.mock import patch

import httpx
from fastapi.testclient import TestClient

from app.keys.sessions import COOKIE, start_session
from app.records.callers import caller_of
from app.storage.tables.keys import Key
from tests.app.dashboard.page_forms import forms_in

CLIENT_ID = "tailwatch"
CLIENT_SECRET = "secret-for-tests"
BUTTON = "Continue with single sign-on"


def settings_for(issuer):
    """Return the settings of a service that trusts this issuer."""
    return {
        "oidc_issuer": issuer,
        "oidc_client_id": CLIENT_ID,
        "oidc_client_secret": CLIENT_SECRET,
    }


@contextmanager
def running_provider():
    """Run oidc-provider-mock on loopback, and yield its issuer.

    Whatever is typed into its form becomes both the subject and the e-mail address.
    """
    from oidc_provider_mock import run_server_in_thread

    with (
        patch.dict(os.environ, AUTHLIB_INSECURE_TRANSPORT="1"),
        run_server_in_thread(require_nonce=True) as server,
    ):
        yield f"http://localhost:{server.server_port}"


def add_person(world, email, role, **more):
    """Add a user, who is named after their address, and return the answer's body."""
    name = email.partition("@")[0].title()
    body = {"email": email, "name": name, "role": role, **more}
    return world.admin.post("/v1/users", json=body).raise_for_status().json()


def browser_of(world, person):
    """Return a client with a session of this person, which needed no provider."""
    with world.service.db.write() as session:
        token = start_session(session, caller_of(session.get(Key, person["id"])))
    return TestClient(world.app, cookies={COOKIE: token})


def begin_sign_on(browser, sign_in_page):
    """Press the sign-in page's button, and return the provider's address."""
    (form,) = [
        form for form in forms_in(browser, sign_in_page.text) if BUTTON in form.text
    ]
    onward = form.send().raise_for_status()
    return html.unescape(re.search(r'id="provider" href="([^"]+)"', onward.text)[1])


def authorise(url, subject):
    """Fill in the provider's form, and return the address that it sends us back to."""
    return httpx.post(url, data={"sub": subject}).headers["location"]


def sign_on(browser, subject, path="/"):
    """Sign a client in through the provider, and return the page that follows."""
    return browser.get(authorise(begin_sign_on(browser, browser.get(path)), subject))


def sign_on_in_chromium(page, subject):
    """Go from the sign-in page through the provider's form, and back."""
    page.get_by_role("button", name=BUTTON).click()
    page.get_by_placeholder("sub").fill(subject)
    page.get_by_role("button", name="Authorize").click()
    page.get_by_role("link", name="Tailwatch", exact=True).wait_for()


def trail(world, kind):
    """Return the audit trail's entries of one type, newest first."""
    answer = world.admin.get("/v1/audit", params={"type": kind, "limit": 1000})
    return answer.raise_for_status().json()["items"]

"""The dashboard without a browser."""

import re

from fastapi.testclient import TestClient

from tests.world import P

# The page of the portfolio that every world begins with.
PAGE = P.removeprefix("/v1")


def token(response):
    """Return the token that the forms of a page carry."""
    return re.search(r'name="token" value="(\w+)"', response.text)[1]


def without_nonces(response):
    """Return a page without its forms' nonces, which differ in every copy of it."""
    return re.sub(r'name="nonce" value="\w+"', "", response.text)


def signed_in(world, holder):
    """Return a client that has signed in to the dashboard with the holder's key."""
    browser = TestClient(world.app)
    form = {"token": token(browser.get("/")), "key": world.keys[holder]}
    assert "Sign out" in browser.post("/sign-in", data=form).text
    return browser

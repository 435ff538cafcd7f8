"""The dashboard without a browser."""

import re

from fastapi.testclient import TestClient


def token(response):
    return re.search(r'name="token" value="(\w+)"', response.text)[1]


def signed_in(world, holder):
    browser = TestClient(world.app)
    form = {"token": token(browser.get("/")), "key": world.keys[holder]}
    assert "Sign out" in browser.post("/sign-in", data=form).text
    return browser

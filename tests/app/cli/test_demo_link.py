"""The link that signs its user in to the demo, and to no other service."""

import logging
import re

import httpx
import pytest
from fastapi.testclient import TestClient

from app.api import create_app
from app.cli.demo_link import PATH, WRONG_TOKEN, add_sign_in_link
from app.keys import sessions
from benchmarks.processes import tailwatch, until
from benchmarks.stack import own_stack


@pytest.fixture
def demo_app(lite):
    return create_app(lite.service)


@pytest.fixture
def link(demo_app, lite):
    return add_sign_in_link(demo_app, lite.keys["admin"])


@pytest.fixture
def visitor(demo_app):
    return TestClient(demo_app)


def test_the_link_signs_in_as_the_administrator_each_time(demo_app, link):
    for _ in range(2):
        visitor = TestClient(demo_app)
        landed = visitor.get(link)
        assert landed.status_code == 200
        assert landed.url == "http://testserver/"
        assert "httponly" in landed.history[0].headers["set-cookie"].lower()
        assert visitor.get("/v1/me").json()["role"] == "admin"


def test_the_token_is_random_and_is_neither_a_key_nor_a_session(lite, link, visitor):
    token = link.partition("=")[2]
    assert len(token) >= 43
    assert link != add_sign_in_link(create_app(lite.service), lite.keys["admin"])
    as_key = visitor.get("/v1/me", headers={"Authorization": f"Bearer {token}"})
    assert as_key.status_code == 401
    assert sessions.signed_in(lite.service, token) is None


@pytest.mark.parametrize("query", ["", "?token=", "?token=stale", "?token=é"])
def test_a_wrong_token_shows_the_sign_in_form(link, visitor, query):
    refused = visitor.get(PATH + query)
    assert refused.status_code == 401
    assert WRONG_TOKEN in refused.text
    assert visitor.get("/v1/me").status_code == 401


def test_the_link_ends_with_its_key(lite, demo_app, visitor):
    issued = lite.admin.post("/v1/keys", json={"role": "admin"}).json()
    link = add_sign_in_link(demo_app, issued["key"])
    lite.admin.delete(f"/v1/keys/{issued['id']}").raise_for_status()
    assert visitor.get(link).status_code == 401
    assert visitor.get("/v1/me").status_code == 401


def test_the_token_stays_out_of_the_request_log(link, visitor, caplog):
    with caplog.at_level(logging.DEBUG, "app.requests"):
        visitor.get(link)
    entries = [entry for entry in caplog.records if entry.name == "app.requests"]
    assert [entry.path for entry in entries] == [PATH, "/"]
    assert link.partition("=")[2] not in str([vars(entry) for entry in entries])


@pytest.mark.server
def test_serve_has_no_such_route():
    with own_stack() as stack:
        site = stack.embedded()
        assert httpx.get(site.url + PATH, trust_env=False).status_code == 404


@pytest.mark.server
def test_the_demo_prints_a_link_that_signs_in(tmp_path):
    with tailwatch(["demo", "--port", "0", "--years", "1"], {}, tmp_path) as demo:
        printed = until(
            lambda: re.search(r"Dashboard: (\S+)\n", demo.log.read_text()),
            "the link",
            timeout=300,
        )
        with httpx.Client(follow_redirects=True, trust_env=False, timeout=60) as http:
            landed = http.get(printed[1])
            assert landed.url.path == "/"
            assert "Hasty Bank" in landed.text
            assert http.get(landed.url.join("/v1/me")).json()["role"] == "admin"

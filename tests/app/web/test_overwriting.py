"""A PUT with If-Match overwrites no change that its sender has not seen."""

from concurrent.futures import ThreadPoolExecutor

import pytest

from tests.world import P, quiet_days

LAYOUT = "/v1/banks/acme/layouts/daily"
WHY = {"reason": "why"}
# What to read, what to put, and two different edits.
THINGS = [
    (P, P, {"currency": "EUR"}, {"name": "Shares"}),
    ("/v1/banks/acme", "/v1/banks/acme", {"name": "One"}, {"name": "Two"}),
    ("/v1/policy", "/v1/policy", {"amber_at": 0.1, **WHY}, {"window": 300, **WHY}),
    (
        "/v1/calendars/ECB",
        "/v1/calendars/ECB/days/2024-03-12",
        {"closed": True, **WHY},
        {"closed": False, **WHY},
    ),
    (LAYOUT, LAYOUT, {"decimal": "comma"}, {"date_order": "dmy"}),
]


@pytest.mark.parametrize(("read", "put", "one", "other"), THINGS)
def test_of_two_edits_from_one_reading_only_one_is_saved(world, read, put, one, other):
    world.admin.put(LAYOUT, json={}).raise_for_status()
    seen = world.admin.get(read)
    assert seen.headers["etag"] == seen.json()["etag"]
    headers = {"If-Match": seen.headers["etag"]}
    with ThreadPoolExecutor(2) as pool:
        sent = [
            pool.submit(world.admin.put, put, json=edit, headers=headers)
            for edit in (one, other)
        ]
    answers = {each.result().status_code: each.result() for each in sent}
    assert answers.keys() == {200, 412}
    assert world.admin.get(read).headers["etag"] == answers[200].headers["etag"]


def test_every_put_takes_the_header(lite):
    for path, operations in lite.nobody.get("/openapi.json").json()["paths"].items():
        if "put" in operations:
            names = [each["name"] for each in operations["put"]["parameters"]]
            assert "if-match" in names, path


def test_a_submission_spoils_no_edit_of_the_settings(lite):
    headers = {"If-Match": lite.admin.get(P).headers["etag"]}
    lite.settle(quiet_days(5))
    assert (
        lite.admin.put(P, json={"name": "Shares"}, headers=headers).status_code == 200
    )


def test_a_tag_does_not_register_a_portfolio_that_is_not_there(lite):
    path = "/v1/banks/acme/portfolios/new"
    assert lite.admin.put(path, json={}, headers={"If-Match": "*"}).status_code == 412
    assert lite.admin.get(path).status_code == 404

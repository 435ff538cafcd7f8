"""Supervisors and viewers who cover only some banks."""

from collections import defaultdict

import pytest

from app.api import FEATURES
from tests.app.dashboard.crawling import Routes
from tests.app.web.routes import ACCESS, CALLERS, paths_in
from tests.pages import token
from tests.people import add_person, browser_of
from tests.world import P, quiet_days

# The decisions among the routes that reach every bank, or both of the world's.
WIDE = {
    ("POST", "/v1/rulings"),
    ("POST", "/v1/rulings/{id}/undo"),
    ("PUT", "/v1/calendars/{calendar}/days/{date}"),
    ("PUT", "/v1/policy"),
}
LAST_DAY = "2024-12-31"
EXAMPLE = "acme/equities"  # how the form of a ruling shows the way to name a desk
# Enough to make the forms of rulings, calendars, cases and settings valid.
EVERY_FIELD = {
    "reason": "why",
    "from": "2024-12-01",
    "to": LAST_DAY,
    "date": LAST_DAY,
    "calendar": "NYSE",
    "closed": "true",
    "name": "New",
    "period": "2024",
    "window": "100",
    "amber_at": "0.05",
    "red_at": "0.001",
}
ONLY_WITH_EVERY_BANK = ("/peers", "/v1/audit/head")


def covering(world, role, *banks):
    key = world.admin.post("/v1/keys", json={"role": role, "banks": banks}).json()
    return world.client(key["key"])


@pytest.mark.parametrize("role", ["supervisor", "viewer"])
def test_no_route_shows_or_changes_another_bank(world, role):
    paths = paths_in(world)
    outsider = covering(world, role, "rival")
    trail = world.admin.get("/v1/audit?bank=acme").json()
    for (verb, route), (statuses, body) in ACCESS.items():
        answer = outsider.request(verb, paths[route], json=body)
        if statuses[CALLERS.index("rival")] == 404 or (verb, route) in WIDE:
            assert answer.status_code in (403, 404), route
        if answer.is_success:
            assert "acme" not in answer.text, route
    assert world.admin.get("/v1/audit?bank=acme").json() == trail


@pytest.mark.parametrize("role", ["supervisor", "viewer"])
def test_every_route_serves_their_own_bank_as_it_does_for_their_role(lite, role):
    paths = paths_in(lite)
    lite.bank.put("/v1/banks/acme/layouts/daily", json={}).raise_for_status()
    insider = covering(lite, role, "acme")
    for (verb, route), (statuses, body) in ACCESS.items():
        status = insider.request(verb, paths[route], json=body).status_code
        if (verb, route) in WIDE or route.endswith(ONLY_WITH_EVERY_BANK):
            assert status in (403, 404), route
        elif verb == "GET" or role == "viewer":
            assert status == statuses[CALLERS.index(role)], route
        else:
            # Their answers differ only where an earlier caller has changed the world.
            assert (status == 403) == (statuses[CALLERS.index(role)] == 403), route


def test_the_quick_path_for_polls_keeps_the_limit(lite):
    lite.settle(quiet_days(5))
    path = f"{P}/verdicts/latest"
    known = {"If-None-Match": lite.viewer.get(path).headers["etag"]}
    assert covering(lite, "viewer", "acme").get(path, headers=known).status_code == 304
    assert covering(lite, "viewer", "rival").get(path, headers=known).status_code == 404


def test_another_banks_work_cannot_be_marked_as_seen(lite):
    lite.settle(quiet_days(40, exceptions=[39]))
    items = {"items": [item["id"] for item in lite.work_items() if item["dismissable"]]}
    outsider = covering(lite, "supervisor", "rival")
    assert outsider.post("/v1/worklist/dismiss", json=items).json()["items"] == []
    assert lite.supervisor.post("/v1/worklist/dismiss", json=items).json() == items


def test_a_ruling_must_name_their_own_banks(lite):
    insider = covering(lite, "supervisor", "acme")
    ruling = {"from": "2024-03-01", "to": "2024-03-31", "reason": "why"}
    assert insider.post("/v1/rulings", json=ruling).status_code == 403
    assert insider.post("/v1/rulings?dry_run=true", json=ruling).status_code == 403
    own = insider.post("/v1/rulings", json=ruling | {"banks": ["acme"]})
    assert own.status_code == 201


def test_a_joint_run_is_seen_only_by_those_who_cover_all_its_banks(lite):
    lite.settle(quiet_days(40))
    lite.rival.post(
        "/v1/banks/rival/submissions?portfolio=rates&register=true",
        json={"observations": quiet_days(40)},
    ).raise_for_status()
    members = [
        {"bank": "acme", "portfolio": "equities"},
        {"bank": "rival", "portfolio": "rates"},
    ]
    both = covering(lite, "supervisor", "acme", "rival")
    run = both.post("/v1/group-runs", json={"portfolios": members}).headers["Location"]
    assert both.get(run).status_code == 200
    assert covering(lite, "supervisor", "acme").get(run).status_code == 404


@pytest.mark.parametrize(
    "key",
    [
        {"role": "admin", "banks": ["acme"]},
        {"role": "bank", "bank": "acme", "banks": ["rival"]},
        {"role": "viewer", "banks": []},
        {"role": "viewer", "banks": ["nope"]},
    ],
)
def test_banks_that_make_no_sense_are_refused(lite, key):
    assert lite.admin.post("/v1/keys", json=key).status_code == 422


def test_no_page_or_form_reaches_another_bank(lite):
    paths = paths_in(lite)
    person = add_person(lite, "sue@example.org", "supervisor", banks=["rival"])
    browser = browser_of(lite, person)
    trail = lite.admin.get("/v1/audit").json()
    pages = Routes(feature.router for feature in FEATURES)
    names = defaultdict(lambda: "1", bank="acme", portfolio="equities", date=LAST_DAY)
    names["id"] = paths["/v1/rulings/{id}/undo"].split("/")[3]

    for route in pages.all("GET"):
        answer = browser.get(route.format_map(names))
        if "{bank}" in route:
            assert answer.status_code == 404, route
        else:
            assert "acme" not in answer.text.lower().replace(EXAMPLE, ""), route

    fields = EVERY_FIELD | {"token": token(browser.get("/"))}
    for route in pages.all("POST") - {"/sign-in", "/sign-in/provider", "/sign-out"}:
        answer = browser.post(route.format_map(names), data=fields)
        assert answer.status_code < 500, route
        assert lite.admin.get("/v1/audit").json() == trail, route

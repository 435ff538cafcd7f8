"""Every route, without a key, with each role, and as another bank."""

import pytest

from tests.people import add_person, browser_of
from tests.world import SUBMISSIONS, P, quiet_days

CALLERS = ("nobody", "viewer", "rival", "bank", "supervisor", "admin")
ANYONE = (401, 200, 200, 200, 200, 200)
OWN_BANK = (401, 200, 404, 200, 200, 200)
BANK = "/v1/banks/{bank}"
PORTFOLIO = BANK + "/portfolios/{portfolio}"
RANGE = {
    "from": "2020-03-06",
    "to": "2020-03-27",
    "banks": ["acme", "rival"],
    "reason": "why",
}
DRY = {"reason": "why", "dry_run": True}
ONE = {"exceptions": [{"bank": "acme", "portfolio": "equities", "date": "2024-12-31"}]}
NO_PROPOSAL = (401, 403, 403, 403, 404, 404)
REVIEW = (401, 403, 404, 403, 200, 409)

# (verb, route): (the status for each of CALLERS, the body)
ACCESS = {
    ("GET", "/healthz"): ((200,) * 6, None),
    ("GET", "/metrics"): ((200,) * 6, None),
    ("GET", "/readyz"): ((200,) * 6, None),
    ("GET", "/v1/methods"): (ANYONE, None),
    ("GET", "/v1/banks"): (ANYONE, None),
    ("POST", "/v1/banks"): (
        (401, 403, 403, 403, 403, 201),
        {"id": "new", "name": "New"},
    ),
    ("GET", BANK): (OWN_BANK, None),
    ("PUT", BANK): ((401, 403, 404, 403, 200, 200), {"defaults": {"currency": "EUR"}}),
    ("GET", "/v1/keys"): ((401, 403, 403, 403, 403, 200), None),
    ("POST", "/v1/keys"): ((401, 403, 403, 403, 403, 201), {"role": "admin"}),
    ("POST", "/v1/keys/{id}/rotate"): ((401, 403, 403, 403, 403, 201), None),
    ("DELETE", "/v1/keys/{id}"): ((401, 403, 403, 403, 403, 204), None),
    ("GET", "/v1/users"): ((401, 403, 403, 403, 403, 200), None),
    ("POST", "/v1/users"): (
        (401, 403, 403, 403, 403, 201),
        {"email": "new@example.org", "name": "New", "role": "viewer"},
    ),
    ("GET", "/v1/users/{id}"): ((401, 403, 403, 403, 403, 200), None),
    ("PUT", "/v1/users/{id}"): ((401, 403, 403, 403, 403, 200), {"name": "Newer"}),
    ("GET", BANK + "/portfolios"): (OWN_BANK, None),
    ("GET", PORTFOLIO): (OWN_BANK, None),
    ("PUT", PORTFOLIO): ((401, 403, 404, 200, 200, 200), {}),
    ("GET", PORTFOLIO + "/comparison"): (OWN_BANK, None),
    ("GET", PORTFOLIO + "/model-changes"): (OWN_BANK, None),
    # The bank comes first, and a day has one change of model.
    ("POST", PORTFOLIO + "/model-changes"): (
        (401, 403, 404, 201, 409, 409),
        {"date": "2024-12-02", "name": "New", "reason": "why"},
    ),
    ("POST", PORTFOLIO + "/model-changes/{change}/withdraw"): (
        (401, 403, 404, 200, 409, 409),
        {"reason": "why"},
    ),
    ("POST", BANK + "/submissions"): (
        (401, 403, 404, 202, 403, 202),
        {"observations": [{"portfolio": "equities", "date": "2024-12-31"}]},
    ),
    ("PUT", BANK + "/layouts/{name}"): (
        (401, 403, 404, 201, 200, 200),
        {"column": ["Result=pnl"]},
    ),
    ("GET", BANK + "/layouts"): (OWN_BANK, None),
    ("GET", BANK + "/layouts/{name}"): (OWN_BANK, None),
    ("DELETE", BANK + "/layouts/{name}"): ((401, 403, 404, 204, 404, 404), None),
    ("GET", BANK + "/refused-files"): (OWN_BANK, None),
    ("GET", BANK + "/submissions"): (OWN_BANK, None),
    ("GET", BANK + "/submissions/{id}"): (OWN_BANK, None),
    ("GET", BANK + "/submissions/{id}/original"): (OWN_BANK, None),
    ("GET", PORTFOLIO + "/observations"): (OWN_BANK, None),
    ("GET", PORTFOLIO + "/adjusted-es"): (OWN_BANK, None),
    ("GET", PORTFOLIO + "/revisions"): (OWN_BANK, None),
    ("GET", PORTFOLIO + "/revisions/{revision}"): (OWN_BANK, None),
    ("POST", BANK + "/submissions/{id}/withdraw"): (
        (401, 403, 404, 200, 200, 200),
        DRY,
    ),
    ("POST", PORTFOLIO + "/withdrawals"): (
        (401, 403, 404, 200, 200, 200),
        DRY | {"fields": ["pnl"]},
    ),
    ("POST", PORTFOLIO + "/reruns"): ((401, 403, 404, 403, 200, 200), DRY),
    ("POST", PORTFOLIO + "/exceptions/acknowledge"): (
        (401, 403, 404, 403, 200, 200),
        {"reason": "why"},
    ),
    ("POST", BANK + "/submissions/{id}/acknowledge"): (
        (401, 403, 404, 403, 200, 200),
        {"reason": "why"},
    ),
    # The run is done, and it is not the bank's to cancel.
    ("POST", "/v1/runs/{id}/cancel"): ((401, 403, 404, 403, 409, 409), None),
    ("POST", PORTFOLIO + "/runs"): ((401, 403, 404, 202, 202, 202), {"period": "2024"}),
    ("GET", PORTFOLIO + "/runs"): (OWN_BANK, None),
    ("POST", "/v1/group-runs"): ((401, 403, 404, 202, 202, 202), {"bank": "acme"}),
    ("GET", "/v1/runs"): (ANYONE, None),
    ("GET", "/v1/runs/{id}"): (OWN_BANK, None),
    ("GET", PORTFOLIO + "/verdicts"): (OWN_BANK, None),
    ("GET", PORTFOLIO + "/verdicts/{period}"): (OWN_BANK, None),
    ("GET", PORTFOLIO + "/verdicts/{period}/history"): (OWN_BANK, None),
    ("GET", "/v1/verdicts"): (ANYONE, None),
    ("GET", PORTFOLIO + "/exceptions"): (OWN_BANK, None),
    ("POST", PORTFOLIO + "/exceptions/{date}/explanation"): (
        (401, 403, 404, 200, 403, 200),
        {"text": "why"},
    ),
    ("POST", "/v1/exceptions/explanation"): (
        (401, 403, 404, 200, 403, 200),
        ONE | {"text": "why"},
    ),
    # The admin comes too late: the supervisor has just ruled.
    ("POST", PORTFOLIO + "/exceptions/{date}/disregard"): (REVIEW, {"reason": "why"}),
    ("POST", PORTFOLIO + "/exceptions/{date}/reinstate"): (REVIEW, {"reason": "why"}),
    ("POST", PORTFOLIO + "/exceptions/{date}/return"): (REVIEW, {"question": "why"}),
    ("POST", PORTFOLIO + "/exceptions/{date}/accept"): (REVIEW, {}),
    ("POST", "/v1/exceptions/return"): (REVIEW, ONE | {"question": "why"}),
    ("POST", "/v1/exceptions/accept"): (REVIEW, ONE),
    ("GET", "/v1/exceptions"): (ANYONE, None),
    ("GET", "/v1/worklist"): (ANYONE, None),
    ("POST", "/v1/worklist/dismiss"): (
        (401, 403, 403, 403, 200, 200),
        {"items": ["watch/acme/equities/latest/1"]},
    ),
    ("GET", "/v1/portfolios"): (ANYONE, None),
    ("GET", BANK + "/overview"): (OWN_BANK, None),
    ("GET", BANK + "/report"): (OWN_BANK, None),
    ("GET", PORTFOLIO + "/peers"): ((401, 200, 404, 403, 200, 200), None),
    ("GET", "/v1/market-days"): (ANYONE, None),
    ("POST", "/v1/rulings"): ((401, 403, 403, 403, 201, 201), RANGE),
    ("GET", "/v1/rulings"): (ANYONE, None),
    ("POST", "/v1/rulings/{id}/undo"): (
        (401, 403, 403, 403, 200, 409),
        {"reason": "why"},
    ),
    ("GET", "/v1/calendars/{calendar}"): (ANYONE, None),
    ("PUT", "/v1/calendars/{calendar}/days/{date}"): (
        (401, 403, 403, 403, 200, 200),
        {"closed": True, "reason": "why"},
    ),
    ("GET", "/v1/proposals"): ((401, 403, 403, 403, 200, 200), None),
    # Nothing is proposed here. tests/app/decisions/test_four_eyes.py has the rest.
    ("GET", "/v1/proposals/{id}"): (NO_PROPOSAL, None),
    ("POST", "/v1/proposals/{id}/approve"): (NO_PROPOSAL, {}),
    ("POST", "/v1/proposals/{id}/reject"): (NO_PROPOSAL, {}),
    ("GET", "/v1/policy"): (ANYONE, None),
    ("PUT", "/v1/policy"): (
        (401, 403, 403, 403, 200, 200),
        {"window": 100, "reason": "why"},
    ),
    ("GET", "/v1/policy/versions"): (ANYONE, None),
    ("GET", "/v1/me"): (ANYONE, None),
    ("GET", "/v1/verdicts.csv"): (ANYONE, None),
    ("GET", "/v1/observations.csv"): (ANYONE, None),
    ("GET", "/v1/exceptions.csv"): (ANYONE, None),
    ("GET", "/v1/results.csv"): (ANYONE, None),
    ("GET", "/v1/audit.csv"): ((401, 403, 403, 403, 200, 200), None),
    ("GET", "/v1/runs/{id}/results.csv"): (OWN_BANK, None),
    ("GET", PORTFOLIO + "/verdicts/{period}/report"): (OWN_BANK, None),
    ("GET", "/v1/timeline"): (ANYONE, None),
    ("GET", "/v1/timeline.csv"): (ANYONE, None),
    # No host is allowed here, so there is no webhook. tests/app/webhooks has some.
    ("POST", "/v1/webhooks"): (
        (401, 403, 422, 422, 422, 422),
        {"url": "https://hooks.invalid/"},
    ),
    ("GET", "/v1/webhooks"): ((401, 403, 200, 200, 200, 200), None),
    ("GET", "/v1/webhooks/{id}"): ((401, 403, 404, 404, 404, 404), None),
    ("GET", "/v1/webhooks/{id}/deliveries"): ((401, 403, 404, 404, 404, 404), None),
    ("DELETE", "/v1/webhooks/{id}"): ((401, 403, 404, 404, 404, 404), None),
    ("GET", "/v1/events"): (ANYONE, None),
    ("GET", "/v1/audit/head"): ((401, 403, 403, 403, 200, 200), None),
    ("GET", "/v1/audit"): ((401, 403, 403, 403, 200, 200), None),
}


def test_the_table_holds_every_route(lite):
    paths = lite.nobody.get("/openapi.json").json()["paths"]
    assert {
        (verb.upper(), path) for path, verbs in paths.items() for verb in verbs
    } == set(ACCESS)


def people_like_callers(world):
    """Return a signed-in person for each of CALLERS but the first."""
    people = [
        add_person(world, "viewer@example.org", "viewer"),
        add_person(world, "rival@example.org", "bank", bank="rival"),
        add_person(world, "bank@example.org", "bank", bank="acme"),
        add_person(world, "supervisor@example.org", "supervisor"),
        add_person(world, "admin@example.org", "admin"),
    ]
    return [browser_of(world, person) for person in people]


def test_every_route_for_every_caller(world):
    receipt = world.settle(quiet_days(40, exceptions=[39]))
    world.bank.put("/v1/banks/acme/portfolios/rates")
    world.settle(quiet_days(40), portfolio="rates")
    ids = {
        "/v1/keys": world.admin.post("/v1/keys", json={"role": "viewer"}).json()["id"],
        "/v1/ruli": world.admin.post("/v1/rulings", json=RANGE).json()["id"],
        "/v1/user": "new@example.org",
        "/v1/runs": receipt["runs"][0]["id"],
        "/v1/bank": receipt["id"],
    }
    change = {"date": "2024-11-01", "name": "Old", "reason": "why"}
    change_id = world.bank.post(f"{P}/model-changes", json=change).json()["id"]
    people = people_like_callers(world)
    seen = {}
    for (verb, route), (_, body) in ACCESS.items():
        path = route.format(
            name="daily",
            change=change_id,
            calendar="NYSE",
            revision=1,
            bank="acme",
            portfolio="equities",
            period="latest",
            date="2024-12-31",
            id=ids.get(route[:8]),
        )
        responses = [
            getattr(world, caller).request(verb, path, json=body) for caller in CALLERS
        ]
        seen[verb, route] = tuple(response.status_code for response in responses)
        for response in responses:
            assert (
                response.is_success
                or response.headers["content-type"] == "application/problem+json"
            )
        if verb == "GET":  # a session opens no other route of the API
            of_people = tuple(person.get(path).status_code for person in people)
            assert of_people == seen[verb, route][1:], route
        if verb == "GET" and responses[2].is_success:
            assert "acme" not in responses[2].text, route
    assert seen == {route: statuses for route, (statuses, _) in ACCESS.items()}


def test_another_banks_things_look_like_nothing_at_all(lite):
    receipt = lite.settle(quiet_days(5))
    real, unreal = lite.rival.get(P), lite.rival.get(P.replace("acme", "nope"))
    assert real.text == unreal.text.replace("nope", "acme")
    assert (
        lite.rival.get(
            f"/v1/banks/rival/submissions/{receipt['id']}/original"
        ).status_code
        == 404
    )
    assert lite.rival.get("/v1/verdicts", params={"bank": "acme"}).json()["items"] == []


def test_a_viewer_can_be_confined_to_one_bank(lite):
    assert lite.holder("viewer", "rival").get(P).status_code == 404


@pytest.mark.parametrize("path", [SUBMISSIONS, "/v1/banks"])
def test_the_key_is_checked_before_the_body(lite, path):
    response = lite.client("wrong").post(path, content=b"{" * 3_000_000)
    assert (response.status_code, response.headers["www-authenticate"]) == (
        401,
        "Bearer",
    )

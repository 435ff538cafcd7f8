"""The table of every route, with the status that each caller gets from it."""

from tests.world import P, quiet_days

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


def paths_in(world):
    """Give acme something for each route to name, and return each route's path."""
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
    return {
        route: route.format(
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
        for _, route in ACCESS
    }

"""What a preview shows, and when its token is refused."""

from datetime import date

import pytest

from tests.world import P, quiet_days

MARCH = {"from": "2024-03-01", "to": "2024-03-31", "reason": "A shock"}
IN_MARCH = range(90, 96)  # of the days below
DAYS = quiet_days(300, date(2024, 12, 17), exceptions=IN_MARCH)
EXCEPTION = f"{P}/exceptions/{DAYS[IN_MARCH[0]]['date']}"
DECISIONS = {
    "ruling": ("POST", "/v1/rulings", MARCH),
    "disregard": ("POST", f"{EXCEPTION}/disregard", {}),
    "rerun": ("POST", f"{P}/reruns", {"periods": ["2024Q3"]}),
    "calendar": ("PUT", "/v1/calendars/weekdays/days/2024-03-12", {"closed": True}),
    "policy": ("PUT", "/v1/policy", {"amber_at": 0.4}),
    "portfolio": ("PUT", P, {"rulebook": "basel2"}),
    "bank": (
        "PUT",
        "/v1/banks/acme",
        {"defaults": {"rulebook": "us"}, "apply_to_existing": ["rulebook"]},
    ),
}
each_decision = pytest.mark.parametrize("kind", DECISIONS)


@pytest.fixture
def amber(lite):
    lite.settle(DAYS)
    return lite


def ask(world, kind, params=None, who="supervisor", **fields):
    method, path, body = DECISIONS[kind]
    body = {"reason": "why", **body, **fields}
    return getattr(world, who).request(method, path, json=body, params=params)


def token(world, kind, **fields):
    return ask(world, kind, dry_run=True, **fields).raise_for_status().json()["preview"]


def trail(world):
    return world.supervisor.get("/v1/audit").json()["items"]


def test_a_ruling_on_march_shows_decembers_multiplier_in_force(amber):
    (effect,) = ask(amber, "ruling", dry_run=True).json()["effects"]
    periods = [each["period"] for each in effect["periods"]]
    assert periods == ["latest", "2024Q4", "2024Q3", "2024Q2", "2024Q1"]
    assert effect["periods"][0]["before"]["multiplier"] == 1.76
    assert effect["periods"][0]["after"]["multiplier"] == 1.5


def test_a_preview_shows_the_multiplier_in_force_and_eligibility(lite):
    lite.settle(quiet_days(400, date(2024, 12, 17), exceptions=range(190, 204)))
    body = MARCH | {"dry_run": True}
    (effect,) = lite.supervisor.post("/v1/rulings", json=body).json()["effects"]
    assert effect["in_force_before"] == {"period": "2024Q3", "multiplier": 2.0}
    assert effect["in_force_after"] == {"period": "2024Q3", "multiplier": 1.5}
    assert effect["periods"][0]["before"]["eligibility"] == "ineligible"


@each_decision
def test_a_dry_run_in_the_body_or_the_query_changes_nothing(amber, kind):
    before = trail(amber)
    in_body = ask(amber, kind, dry_run=True).json()
    in_query = ask(amber, kind, params={"dry_run": True}).json()
    assert in_body["changes"]
    assert in_query["preview"] == in_body["preview"]
    assert trail(amber) == before
    assert amber.work() == 0


@each_decision
def test_a_viewer_gets_no_preview(amber, kind):
    assert ask(amber, kind, who="viewer", dry_run=True).status_code == 403


@each_decision
def test_a_token_is_refused_after_the_settings_behind_it_change(amber, kind):
    previewed = token(amber, kind)
    other = {"red_at": 0.002, "reason": "Another window"}
    amber.admin.put("/v1/policy", json=other).raise_for_status()
    before = trail(amber)
    assert ask(amber, kind, preview=previewed).status_code == 409
    assert ask(amber, kind, params={"preview": previewed}).status_code == 409
    assert trail(amber) == before


@each_decision
def test_a_token_serves_once(amber, kind):
    amber.admin.put(P, json={"currency": "EUR"})  # so that a rerun has terms to change
    previewed = token(amber, kind)
    ask(amber, kind, preview=previewed).raise_for_status()
    amber.work()
    before = trail(amber)
    assert ask(amber, kind, preview=previewed).status_code == 409
    assert trail(amber) == before


@pytest.mark.parametrize(
    "edit", [{"to": "2024-11-30"}, {"banks": None}, {"pnl": "actual"}, {"reason": "x"}]
)
def test_a_token_confirms_no_other_request(amber, edit):
    previewed = token(amber, "ruling", banks=["acme"])
    answer = ask(amber, "ruling", **({"banks": ["acme"], "preview": previewed} | edit))
    assert answer.status_code == 409
    assert amber.supervisor.get("/v1/rulings").json()["items"] == []


@pytest.mark.parametrize("text", ["", "nonsense", "a.b.c"])
def test_text_that_is_no_token_is_refused(amber, text):
    assert ask(amber, "ruling", preview=text).status_code == 409


@pytest.mark.parametrize(("pnl", "status"), [(1.0, 201), (-15.0, 409)])
def test_a_new_day_spoils_a_token_only_if_it_changes_the_effects(amber, pnl, status):
    previewed = token(amber, "ruling")
    amber.submit([{"date": "2024-12-18", "pnl": pnl, "var": {"0.99": 10.0}}])
    assert ask(amber, "ruling", preview=previewed).status_code == status


def test_a_disregard_covers_only_the_figures_that_were_previewed(amber):
    previewed = token(amber, "disregard")
    amber.settle([DAYS[IN_MARCH[0]] | {"pnl": -15.5}], reason="A typo")
    assert ask(amber, "disregard", preview=previewed).status_code == 409


def test_a_request_that_changes_nothing_says_so(amber):
    unchanged = {"reason": "why", "amber_at": 0.3}
    amber.supervisor.put("/v1/policy", json=unchanged).raise_for_status()
    preview = amber.supervisor.put("/v1/policy", json=unchanged | {"dry_run": True})
    assert preview.json()["changes"] == []
    assert preview.json()["effects"] == []


def test_a_desk_cannot_close_before_its_first_day(amber):
    answer = amber.supervisor.put(P, json={"closed": "2020-01-02"})
    assert answer.status_code == 422
    assert answer.json()["errors"][0]["field"] == "closed"
    assert amber.verdict()["regulatory"]["exceptions"] == 6


def test_each_chosen_bank_is_told_of_a_ruling_and_not_of_the_others(amber):
    desks = [{"bank": "acme", "portfolio": "equities"}]
    made = ask(amber, "ruling", banks=["rival"], portfolios=desks).json()
    amber.supervisor.post(f"/v1/rulings/{made['id']}/undo", json={"reason": "why"})
    feed = amber.rival.get("/v1/events")
    kinds = [event["type"] for event in feed.json()["items"]]
    assert kinds[-2:] == ["ruling.made", "ruling.undone"]
    assert "acme" not in feed.text
    audit = amber.supervisor.get("/v1/audit", params={"bank": "acme"}).json()["items"]
    assert [entry["type"] for entry in audit[:2]] == ["ruling.undone", "ruling.made"]


@pytest.mark.parametrize(
    ("changed", "other", "is_closed"), [("XATH", "XPAR", False), ("NYSE", "XNYS", True)]
)
def test_closing_a_market_closes_its_other_names_and_no_other_market(
    lite, changed, other, is_closed
):
    body = {"closed": True, "reason": "A strike"}
    lite.supervisor.put(f"/v1/calendars/{changed}/days/2024-03-12", json=body)
    calendar = lite.viewer.get(f"/v1/calendars/{other}", params={"year": 2024}).json()
    assert ("2024-03-12" in calendar["closed"]) == is_closed


def test_a_bank_and_its_desks_move_to_another_rulebook_on_a_date(amber):
    own = {"from": "2023-01-01", "rulebook": "crr366"}
    amber.supervisor.put(P, json={"rulebooks": [own]}).raise_for_status()
    move = {"from": "2024-12-01", "rulebook": "crr"}
    body = {"defaults": {"rulebooks": [move]}, "apply_to_existing": ["rulebooks"]}
    amber.supervisor.put("/v1/banks/acme", json=body).raise_for_status()
    amber.work()
    assert amber.viewer.get(P).json()["rulebooks"] == [own, move]
    assert amber.verdict()["regulatory"]["rulebook"] == "crr"

    body["defaults"] = {}
    amber.supervisor.put("/v1/banks/acme", json=body).raise_for_status()
    assert amber.viewer.get(P).json()["rulebooks"] == [own]


def test_a_default_that_the_bank_lacks_cannot_be_applied(amber):
    body = {"apply_to_existing": ["rulebook"]}
    assert amber.supervisor.put("/v1/banks/acme", json=body).status_code == 422


def test_a_change_of_sign_warns_that_stored_days_keep_theirs(amber):
    preview = amber.bank.put(P, json={"pnl_sign": "loss", "dry_run": True}).json()
    assert "send them again" in preview["changes"][-1]

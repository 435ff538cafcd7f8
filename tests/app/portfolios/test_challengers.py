"""A challenger gets verdicts and a comparison, and nothing that binds a bank."""

import pytest

from app.derived.rebuilding import verify_derived
from app.records import challengers
from tests.app.dashboard.page_forms import form_on
from tests.app.dashboard.visitors import Visitor, words
from tests.world import P, quiet_days

NEXT = f"{P}-next"
CHALLENGE = {"challenger_of": "equities"}
LOSSES = range(200, 260, 4)
DAYS = quiet_days(260, exceptions=LOSSES)
PRUDENT_DAYS = [day | {"var": {"0.99": 16.0}} for day in DAYS]


def add_challenger(world, days, **settings):
    world.bank.put(NEXT, json=CHALLENGE).raise_for_status()
    world.supervisor.put(NEXT, json=settings).raise_for_status()
    if days:
        world.settle(days, portfolio="equities-next")


def read(world, path, **params):
    return world.supervisor.get(path, params=params).raise_for_status().json()


def test_a_challenger_has_lights_but_no_multiplier_or_eligibility(lite):
    lite.settle(DAYS)
    add_challenger(lite, DAYS)
    real = lite.verdict()
    verdict = read(lite, f"{NEXT}/verdicts/latest")
    assert read(lite, NEXT)["challenger_of"] == "equities"
    assert verdict["challenger_of"] == "equities"
    assert verdict["regulatory"]["exceptions"] == len(LOSSES)
    assert verdict["light"] == "red"
    for name in ("multiplier", "in_force", "eligibility", "desk_eligible"):
        assert real["regulatory"][name] is not None
        assert verdict["regulatory"][name] is None
    assert verify_derived(lite.service.db).differences == []


def test_a_challenger_of_the_whole_bank_has_no_capital(lite):
    days = [day | {"capital_es": 50.0, "stress_scenario": 5.0} for day in DAYS]
    lite.supervisor.put(P, json={"level": "bank"}).raise_for_status()
    lite.settle(days)
    add_challenger(lite, days, level="bank")
    verdict = read(lite, f"{NEXT}/verdicts/latest")
    assert lite.verdict()["capital"] is not None
    assert verdict["capital"] is None
    assert verdict["capital_missing"] == []


@pytest.mark.parametrize("days", [[], DAYS], ids=["silent", "late and red"])
def test_a_challenger_adds_no_case_work_item_or_market_day(world, days):
    world.settle(DAYS)

    def totals():
        return {
            "supervisor": world.work_items(),
            "bank": world.work_items(who="bank"),
            "cases": read(world, "/v1/exceptions"),
            "market": read(world, "/v1/market-days"),
            "occurred": world.events("exception.occurred"),
            "late": world.events("submission.overdue"),
        }

    before = totals()
    add_challenger(world, days, due_within=1)
    assert totals() == before
    assert read(world, f"{NEXT}/exceptions")["items"] == []
    assert read(world, f"{NEXT}/exceptions", period="latest")["items"] == []


def test_a_challengers_exception_cannot_be_explained(lite):
    add_challenger(lite, DAYS)
    path = f"{NEXT}/exceptions/{DAYS[LOSSES[-1]]['date']}/explanation"
    answer = lite.bank.post(path, json={"text": "why"})
    assert answer.status_code == 404
    assert "is a challenger" in answer.text


def test_a_joint_test_over_a_bank_leaves_its_challengers_out(lite):
    lite.bank.put(f"{P}-rates").raise_for_status()
    for name in ("equities", "equities-rates"):
        lite.settle(DAYS[:40], portfolio=name)
    add_challenger(lite, DAYS[:40])
    run = lite.bank.post("/v1/group-runs", json={"bank": "acme"}).json()
    members = read(lite, f"/v1/runs/{run['id']}")["inputs"]["members"]
    assert [each["portfolio"] for each in members] == ["equities", "equities-rates"]


def test_a_bank_names_it_only_on_registering_and_supervisors_see_that(lite):
    add_challenger(lite, [])
    lite.bank.put(f"{P}-rates").raise_for_status()
    assert lite.bank.put(NEXT, json=CHALLENGE).status_code == 200
    assert lite.bank.put(f"{P}-rates", json=CHALLENGE).status_code == 403
    for other in (None, "equities-rates"):
        assert lite.bank.put(NEXT, json={"challenger_of": other}).status_code == 403
    trail = read(lite, "/v1/audit", portfolio="equities-next")["items"]
    assert "as a challenger of equities" in trail[-1]["summary"]
    assert trail[-1]["actor"]["role"] == "bank"


@pytest.mark.parametrize(
    ("name", "challenged", "cause"),
    [
        ("new", "new", "itself"),
        ("rates", "rates", "itself"),
        ("new", "nothing", "no portfolio 'nothing'"),
        ("new", "theirs", "no portfolio 'theirs'"),
        ("new", "equities-next", "is itself a challenger"),
        ("equities", "rates", "while 'equities-next' challenges it"),
        ("new", "equities", "can have no more"),
    ],
)
def test_a_senseless_challenge_is_refused(lite, monkeypatch, name, challenged, cause):
    monkeypatch.setattr(challengers, "MOST_CHALLENGERS", 1)
    add_challenger(lite, [])
    lite.bank.put("/v1/banks/acme/portfolios/rates").raise_for_status()
    lite.rival.put("/v1/banks/rival/portfolios/theirs").raise_for_status()
    path = f"/v1/banks/acme/portfolios/{name}"
    answer = lite.supervisor.put(path, json={"challenger_of": challenged})
    assert answer.status_code == 422
    assert cause in answer.json()["detail"]


def test_a_supervisor_previews_making_a_challenger_and_closed_periods_hold_still(world):
    world.settle(DAYS)
    world.bank.put(NEXT).raise_for_status()
    closed = world.verdict("2024Q4")
    wanted = {"challenger_of": "equities-next"}
    preview = world.supervisor.put(P, json=wanted | {"dry_run": True}).json()
    (effect,) = preview["effects"]
    assert [each["period"] for each in effect["periods"]] == ["latest"]
    assert effect["in_force_before"] is not None
    assert effect["in_force_after"] is None
    assert world.verdict()["challenger_of"] is None

    confirmed = wanted | {"preview": preview["preview"]}
    world.supervisor.put(P, json=confirmed).raise_for_status()
    world.work()
    assert world.verdict()["regulatory"]["multiplier"] is None
    assert world.verdict()["regulatory"]["in_force"] is None
    assert world.verdict("2024Q4") == closed
    assert len(read(world, f"{P}/exceptions", period="2024Q4")["items"]) == len(LOSSES)
    assert read(world, "/v1/exceptions")["items"] == []
    assert verify_derived(world.service.db).differences == []


def test_a_promoted_challenger_has_cases_and_a_rerun_gives_it_a_multiplier(lite):
    add_challenger(lite, DAYS)
    lite.supervisor.put(NEXT, json={"challenger_of": None}).raise_for_status()
    lite.work()
    assert len(read(lite, "/v1/exceptions")["items"]) == len(LOSSES)
    assert "regulatory_light" in [item["kind"] for item in lite.work_items()]
    assert read(lite, f"{NEXT}/verdicts/2024Q4")["regulatory"]["multiplier"] is None
    lite.supervisor.post(f"{NEXT}/reruns", json={"reason": "why"}).raise_for_status()
    lite.work()
    in_force = read(lite, f"{NEXT}/verdicts/latest")["regulatory"]["in_force"]
    assert in_force == {"period": "2024Q4", "multiplier": 2.0}


def test_both_sides_show_the_same_comparison(lite):
    lite.settle(DAYS)
    assert read(lite, f"{P}/comparison")["challengers"] == []
    add_challenger(lite, PRUDENT_DAYS)
    comparison = read(lite, f"{P}/comparison")
    (challenge,) = comparison["challengers"]
    assert read(lite, f"{NEXT}/comparison") == comparison
    assert challenge["better"] == "equities-next"
    assert challenge["scores"]["days"] == 250
    assert challenge["scores"]["challenger"] < challenge["scores"]["challenged"]
    for path in (P, NEXT):
        page = Visitor(lite, "viewer").read(path.removeprefix("/v1"))
        assert challenge["summary"] in words(page)


@pytest.mark.parametrize(
    ("days", "expected"),
    [
        ([*DAYS[:-1], DAYS[-1] | {"pnl": 7.0}], "differ on 1 day, first on 2024-12-31"),
        (PRUDENT_DAYS[:-3], "leaves out 3 days"),
        (DAYS[-10:], "needs 30 days"),
        (DAYS, "No model is clearly the best"),
        ([{"date": day["date"], "pnl": day["pnl"]} for day in DAYS], "cannot be"),
        ([], "has no P&L"),
    ],
)
def test_the_comparison_says_what_is_amiss(lite, days, expected):
    lite.settle(DAYS)
    add_challenger(lite, days)
    (challenge,) = read(lite, f"{P}/comparison")["challengers"]
    assert expected in challenge["summary"]


def test_a_period_without_days_has_no_scores(lite):
    add_challenger(lite, DAYS[:40])
    (challenge,) = read(lite, f"{NEXT}/comparison")["challengers"]
    assert challenge["summary"] == "equities has no day in this period."
    assert challenge["scores"] is None


def test_the_forms_register_a_challenger_and_promote_it(lite):
    bank = Visitor(lite, "acme").browser
    registration = form_on(bank, "/banks/acme/settings", "Register")
    registration.send({"id": "equities-next"} | CHALLENGE)
    assert read(lite, NEXT)["challenger_of"] == "equities"
    supervisor = Visitor(lite, "supervisor").browser
    record = f"{NEXT.removeprefix('/v1')}/record"
    form_on(supervisor, record, "Preview the change").decide({"challenger_of": ""})
    assert read(lite, NEXT)["challenger_of"] is None

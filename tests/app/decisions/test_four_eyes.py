"""Proposals, and what colleagues hear of a decision that one supervisor made alone."""

from concurrent.futures import ThreadPoolExecutor

import pytest

from tailwatch.client import AwaitsApproval
from tests.app.dashboard.visitors import Visitor, words
from tests.wires import AMBER_DAYS, AN_EXCEPTION, Wire
from tests.world import P

RULING = {"from": "2024-02-01", "to": "2024-04-30", "reason": "A market shock"}
WHY = {"reason": "why"}


def staff(world, name, **fields):
    """Return a client with a new supervisor's key, which `world.keys` has by name."""
    key = world.admin.post("/v1/keys", json={"role": "supervisor", **fields}).json()
    world.keys[name] = key["key"]
    return world.client(key["key"])


def prepare(world, four_eyes=True):
    world.supervisor.put(P, json={"level": "bank"}).raise_for_status()
    world.settle(AMBER_DAYS)
    world.ann = staff(world, "ann", holder="ann@example.org")
    world.bob = staff(world, "bob", holder="bob@example.org")
    if four_eyes:
        world.ann.put("/v1/policy", json={"four_eyes": True, **WHY}).raise_for_status()
        world.work()
    return world


@pytest.fixture
def office(lite):
    return prepare(lite)


def propose(world, body=RULING):
    answer = world.ann.post("/v1/rulings", json=body)
    assert answer.status_code == 202, answer.text
    return f"/v1/proposals/{answer.json()['proposal']}"


def multiplier(world):
    world.work()
    return world.verdict()["regulatory"]["multiplier"]


def topics(world, who):
    return [item for item in world.work_items(who=who) if item["topic"]]


def test_one_proposes_another_approves_and_the_trail_names_both(world):
    prepare(world)
    proposal = propose(world)
    assert multiplier(world) == 1.76
    (item,) = topics(world, "bob")
    assert proposal.endswith(item["proposal"])
    assert topics(world, "ann") == []
    assert topics(world, "bank") == []
    (effect,) = world.bob.get(proposal).json()["effects"]
    assert effect["periods"][0]["after"]["multiplier"] == 1.5

    assert world.bob.post(f"{proposal}/approve").json()["status"] == "approved"
    assert multiplier(world) == 1.5
    assert topics(world, "bob") == []
    approval, ruling, *_ = world.admin.get("/v1/audit").json()["items"]
    assert approval["actor"]["holder"] == "bob@example.org"
    assert "ann@example.org" in approval["summary"]
    assert ruling["actor"]["holder"] == "ann@example.org"


def test_the_same_person_cannot_approve_with_any_key(office):
    proposal = propose(office)
    other_key = staff(office, "ann again", holder="Ann@Example.org")
    assert office.ann.post(f"{proposal}/approve").status_code == 403
    assert other_key.post(f"{proposal}/approve").status_code == 403
    assert office.viewer.post(f"{proposal}/approve").status_code == 403
    assert office.bob.get(proposal).json()["status"] == "pending"


@pytest.mark.parametrize(
    ("verb", "path", "body"),
    [
        ("POST", f"{P}/exceptions/{AN_EXCEPTION}/disregard", WHY),
        ("POST", f"{P}/reruns", WHY | {"periods": ["2024Q3"]}),
        ("POST", f"{P}/runs", {"period": "2024Q3"}),
        ("PUT", P, {"rulebook": "us"}),
        ("PUT", f"{P}-new", {"closed": "2024-01-31"}),
        ("PUT", "/v1/banks/acme", {"defaults": {"rulebook": "us"}}),
        ("PUT", "/v1/calendars/NYSE/days/2024-03-04", WHY | {"closed": True}),
        ("PUT", "/v1/policy", WHY | {"four_eyes": False, "recompute_latest": False}),
    ],
)
def test_every_kind_of_decision_waits_and_can_be_approved(office, verb, path, body):
    def trail():
        return [each["type"] for each in office.admin.get("/v1/audit").json()["items"]]

    before = trail()
    answer = office.ann.request(verb, path, json=body)
    assert answer.status_code == 202
    assert trail() == ["proposal.made", *before]
    approval = office.bob.post(f"{answer.headers['Location']}/approve")
    assert approval.status_code == 200
    assert len(trail()) == len(before) + 3


def test_a_name_a_plain_registration_and_a_dry_run_need_no_approval(office):
    assert office.ann.put(P, json={"name": "Equities"}).status_code == 200
    assert office.bank.put(f"{P}-new", json={}).status_code == 201
    dry_run = office.ann.post("/v1/rulings", json=RULING | {"dry_run": True})
    assert dry_run.status_code == 200
    assert office.ann.get("/v1/proposals").json()["items"] == []


def test_a_proposal_lapses_if_its_effects_have_changed(office):
    proposal = propose(office)
    office.settle([{"date": "2024-12-18", "pnl": -50, "var": {"0.99": 10}}])
    assert office.bob.post(f"{proposal}/approve").status_code == 409
    assert office.bob.get(proposal).json()["status"] == "lapsed"
    assert office.bob.get("/v1/rulings").json()["items"] == []


def test_a_quiet_day_with_new_capital_figures_does_not_make_it_lapse(office):
    figures = {"capital_es": 50, "stress_scenario": 5}
    office.settle([{"date": day["date"], **figures} for day in AMBER_DAYS])
    proposal = propose(office)
    quiet = {"date": "2024-12-18", "pnl": 1, "var": {"0.99": 10}}
    office.settle([quiet | figures | {"capital_es": 60}])
    assert office.bob.post(f"{proposal}/approve").status_code == 200


def test_a_proposal_lapses_with_its_proposers_key(office):
    proposal = propose(office)
    office.admin.delete(f"/v1/keys/{office.ann.get('/v1/me').json()['key_id']}")
    assert "no longer has access" in office.bob.post(f"{proposal}/approve").text


def test_a_rejected_proposal_changes_nothing_and_the_bank_never_hears(office):
    proposal = propose(office)
    assert propose(office) == proposal
    assert (
        office.ann.post(f"{proposal}/reject", json=WHY).json()["status"] == "rejected"
    )
    assert office.bob.post(f"{proposal}/approve").status_code == 409
    assert multiplier(office) == 1.76
    propose(office, RULING | {"banks": ["acme"]})
    assert "proposal" not in office.bank.get("/v1/events?limit=1000").text


def test_two_approvals_at_once_make_one_decision(world):
    prepare(world)
    path = f"{propose(world)}/approve"
    with ThreadPoolExecutor(2) as pool:
        answers = pool.map(lambda who: who.post(path), [world.bob, world.supervisor])
    assert sorted(answer.status_code for answer in answers) == [200, 409]
    assert len(world.bob.get("/v1/rulings").json()["items"]) == 1
    assert world.bob.get("/v1/proposals").json()["items"][0]["status"] == "approved"


def test_only_one_who_covers_all_its_banks_sees_a_proposal(office):
    office.own = staff(office, "own", banks=["acme"])
    wide = propose(office)
    narrow = propose(office, RULING | {"banks": ["acme"]})
    assert len(topics(office, "own")) == 1
    assert len(office.own.get("/v1/proposals").json()["items"]) == 1
    assert office.own.post(f"{wide}/approve").status_code == 404
    assert office.own.post(f"{narrow}/approve").status_code == 200


def test_the_client_raises_with_the_id_that_a_colleague_approves(office):
    wire = Wire(office)
    with pytest.raises(AwaitsApproval) as awaiting:
        wire.client("ann").rule_out(RULING["from"], RULING["to"], "A market shock")
    (pending,) = wire.client("bob").proposals("pending")
    assert pending.id == awaiting.value.proposal
    assert wire.client("bob").approve(pending.id).status == "approved"


def test_a_proposal_goes_through_the_pages(office):
    ann = Visitor(office, "ann")
    bob = Visitor(office, "bob")
    preview = ann.send("/rulings", RULING)
    assert "<button>Propose</button>" in preview.text
    proposed = ann.confirm(preview)
    assert "Another person must approve it" in proposed.text
    assert "proposed already" in ann.confirm(preview).text
    assert proposed.url.path in bob.read("/")
    assert proposed.url.path in bob.read("/proposals")
    approved = bob.send(f"{proposed.url.path}/approve", {"then": proposed.url.path})
    assert "Approved by" in words(approved.text)
    assert multiplier(office) == 1.5


def test_without_four_eyes_colleagues_hear_of_a_lower_multiplier(world):
    prepare(world, four_eyes=False)
    ruling = world.ann.post("/v1/rulings", json=RULING).json()
    (item,) = topics(world, "bob")
    assert item["summary"] == (
        "ann@example.org lowered the multiplier for latest from 1.76 to 1.50. "
        "The reason: A market shock"
    )
    assert topics(world, "ann") == []
    assert item["summary"] in Visitor(world, "bob").read("/", kind="lowered")

    seen = {"items": [item["id"]]}
    assert world.ann.post("/v1/worklist/dismiss", json=seen).json()["items"] == []
    assert world.bob.post("/v1/worklist/dismiss", json=seen).json() == seen
    world.ann.post(f"/v1/rulings/{ruling['id']}/undo", json=WHY).raise_for_status()
    assert topics(world, "bob") == []


def test_a_rotated_key_is_still_its_proposer(office):
    answer = office.supervisor.post("/v1/rulings", json=RULING)
    approval = f"{answer.headers['Location']}/approve"
    key_id = office.supervisor.get("/v1/me").json()["key_id"]
    rotation = office.admin.post(f"/v1/keys/{key_id}/rotate", json={"overlap_hours": 0})
    assert office.client(rotation.json()["key"]).post(approval).status_code == 403
    assert office.bob.post(approval).status_code == 200


def test_a_withdrawal_is_no_way_around_four_eyes(office):
    withdrawal = {"from": AN_EXCEPTION, "to": AN_EXCEPTION, **WHY}
    assert office.ann.post(f"{P}/withdrawals", json=withdrawal).status_code == 403
    (receipt,) = office.ann.get("/v1/banks/acme/submissions").json()["items"]
    undoing = f"/v1/banks/acme/submissions/{receipt['id']}/withdraw"
    assert office.ann.post(undoing, json=WHY).status_code == 403
    assert office.bank.post(f"{P}/withdrawals", json=withdrawal).status_code == 200


def test_colleagues_hear_of_a_withdrawal_that_lowers_a_multiplier(lite):
    prepare(lite, four_eyes=False)
    withdrawal = {"from": AN_EXCEPTION, "to": AN_EXCEPTION, **WHY}
    lite.ann.post(f"{P}/withdrawals", json=withdrawal).raise_for_status()
    (item,) = topics(lite, "bob")
    assert "from 1.76 to 1.70" in item["summary"]

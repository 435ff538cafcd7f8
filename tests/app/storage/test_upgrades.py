"""A database of a release keeps its past when it is upgraded."""

import gzip

import pytest
import time_machine
from sqlalchemy import select, text

from app.derived.rebuilding import verify_derived
from app.runs.verification import verify
from app.service import connect
from app.settings import Settings
from app.storage.schema import migrate
from app.storage.tables.runs import Run
from tailwatch.schemas.runs import Inputs
from tests.make_upgrade_story import EQUITIES, HOLIDAY_ROWS, MOMENT, RATES, WHY
from tests.old_databases import UpgradedWorld, copy_as_it_is
from tests.reference import DATA
from tests.world import SUBMISSIONS, P

RELEASES = ["5a0e2eb", "71819b2"]


@pytest.fixture
def upgraded(store, tmp_path):
    service = connect(Settings(**store))

    def upgrade(release, *statements, folder="upgrades"):
        stored = DATA / folder / f"{release}.db.gz"
        (tmp_path / "old.db").write_bytes(gzip.decompress(stored.read_bytes()))
        copy_as_it_is(tmp_path / "old.db", service.db)
        with service.db.write() as session:
            for statement in statements:
                session.execute(text(statement))
        migrate(service.db)
        assert verify_derived(service.db).differences == []
        return UpgradedWorld(service)

    with time_machine.travel(MOMENT):
        yield upgrade
    service.db.close()


def closed_quarters(world):
    return {
        (verdict["portfolio"], verdict["period"]): verdict["run"]
        for verdict in world.viewer.get("/v1/verdicts").json()["items"]
        if verdict["period"] != "latest"
    }


def regulatory(world, path, period="2024Q4"):
    return world.viewer.get(f"{path}/verdicts/{period}").json()["regulatory"]


@pytest.mark.parametrize("release", RELEASES)
def test_what_changes_no_closed_quarter_judges_none_again(upgraded, release):
    world = upgraded(release)
    world.work()
    before = closed_quarters(world)
    quiet_week = {"from": EQUITIES[110]["date"], "to": EQUITIES[114]["date"]}
    for path in (P, RATES):
        world.bank.put(path, json={"ignored_columns": ["Trader"]}).raise_for_status()
        world.bank.post(f"{path}/runs", json={"period": "2024Q4"}).raise_for_status()
    world.supervisor.post("/v1/rulings", json=WHY | quiet_week).raise_for_status()
    world.work()
    assert len(before) == 10
    assert closed_quarters(world) == before


@pytest.mark.parametrize("release", RELEASES)
def test_a_closed_quarter_keeps_its_window_until_it_is_run_again(upgraded, release):
    world = upgraded(release)
    world.settle([HOLIDAY_ROWS[50] | {"pnl": 0.5}], portfolio="rates", reason="why")
    assert regulatory(world, RATES)["exceptions"] == 4
    assert regulatory(world, RATES, "latest")["exceptions"] == 5
    assert regulatory(world, RATES, "latest")["in_force"]["multiplier"] == 1.50
    run = closed_quarters(world)["rates", "2024Q4"]
    assert verify(world.service, run) == []

    world.supervisor.post(f"{RATES}/reruns", json=WHY | {"periods": ["2024Q4"]})
    world.work()
    assert regulatory(world, RATES)["exceptions"] == 5
    assert regulatory(world, RATES, "latest")["in_force"]["multiplier"] == 1.70


def test_a_quarter_of_the_first_release_keeps_its_rules_when_restated(upgraded):
    world = upgraded("5a0e2eb")
    world.settle([EQUITIES[50] | {"pnl": 0.5}], reason="why")
    assert regulatory(world, P)["amended_days"] == 1
    assert regulatory(world, P)["light"] == "amber"
    assert regulatory(world, P, "latest")["light"] == "red"


@pytest.mark.parametrize("release", RELEASES)
def test_a_ruling_and_an_explanation_stand_again_with_their_figures(upgraded, release):
    world = upgraded(release)
    worse = [EQUITIES[place] | {"pnl": -20} for place in (190, 255)]
    restatement = world.settle(worse, reason="why")
    assert regulatory(world, P)["exceptions"] == 6
    assert "review" not in world.todo()
    world.bank.post(f"{SUBMISSIONS}/{restatement['id']}/withdraw", json=WHY)
    world.work()
    assert regulatory(world, P)["exceptions"] == 5
    assert world.todo()["review"] == 1


@pytest.mark.parametrize("release", RELEASES)
def test_a_stored_disregard_still_reaches_the_desk_limits(upgraded, release):
    world = upgraded(release)
    cases = world.viewer.get(f"{P}/exceptions").json()["items"]
    (case,) = [case for case in cases if case["disregarded"]]
    assert case["notes"][0]["scope"] == "multiplier_and_desk_limits"
    assert not case["still_counts_for_desk"]


def test_a_stored_ruling_keeps_its_reach_and_its_runs_their_hashes(upgraded):
    world = upgraded("schema-0006", folder="stored")
    (ruling,) = world.viewer.get("/v1/rulings").json()["items"]
    assert ruling["scope"] == "multiplier_and_desk_limits"
    with world.service.db.read() as session:
        runs = session.scalars(select(Run).filter_by(kind="verdict")).all()
        ruled = [run for run in runs if run.inputs["rulings"]]
    assert ruled
    for run in ruled:
        inputs = Inputs.model_validate(run.inputs)
        hashed = inputs.model_dump(mode="json", exclude_defaults=True)
        assert hashed["rulings"] == run.inputs["rulings"]
        assert hashed.keys() <= run.inputs.keys()


def kinds(world, name):
    return {item["kind"] for item in world.work_items() if item["portfolio"] == name}


def test_what_is_bad_in_a_release_without_a_worklist_is_listed(upgraded):
    world = upgraded("5a0e2eb")
    assert world.work() == 0
    assert kinds(world, "equities") >= {"regulatory_light", "new_exceptions", "review"}


def test_what_was_seen_stays_seen_and_what_was_not_stays_listed(upgraded):
    world = upgraded("71819b2")
    assert kinds(world, "equities").isdisjoint({"regulatory_light", "new_exceptions"})
    assert "new_exceptions" in kinds(world, "rates")


def test_a_change_to_attribution_still_awaits_its_acknowledgement(upgraded):
    world = upgraded("71819b2")
    assert "corrected" in kinds(world, "equities")
    world.acknowledge()
    assert "corrected" not in kinds(world, "equities")
    assert "attribution_amended" not in world.verdict("2024Q4")["doubts"]


def test_a_decision_that_was_waiting_to_be_planned_is_followed(upgraded):
    world = upgraded(
        "71819b2",
        "INSERT INTO calendar_changes VALUES ('NYSE', '{\"2024-05-27\": false}')",
        "UPDATE portfolios SET replan_from = '2024-05-27' WHERE id = 'rates'",
    )
    before = closed_quarters(world)
    assert world.viewer.get(f"{RATES}/verdicts/2024Q2").json()["stale"]
    world.work()
    after = closed_quarters(world)
    assert after["rates", "2024Q1"] == before["rates", "2024Q1"]
    assert after["rates", "2024Q2"] != before["rates", "2024Q2"]
    assert after["equities", "2024Q2"] == before["equities", "2024Q2"]

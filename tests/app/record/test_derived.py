"""The derived tables can be checked against a rebuild, and repaired."""

import pytest
from sqlalchemy import text

from app.derived.rebuilding import rebuild_derived, verify_derived
from tests.commands import in_this_process
from tests.world import P, quiet_days

DAYS = quiet_days(300, exceptions=range(180, 300, 20))
PATHS = ("/v1/worklist", "/v1/exceptions", "/v1/portfolios", "/v1/market-days", P)
DAMAGE = {
    "DELETE FROM cases": "of cases is lacking",
    "UPDATE cases SET seen = NOT seen": "of cases has wrong seen",
    "DELETE FROM work_items": "of work_items is lacking",
    "UPDATE work_items SET fact = fact + 100": "of work_items should not be there",
    "UPDATE summaries SET in_force = NULL": "of summaries has wrong in_force",
    "DELETE FROM summaries": "of summaries is lacking",
    "UPDATE standings SET light = 'grey'": "for latest has wrong light",
    "UPDATE standings SET indicated_multiplier = 9": "has wrong indicated_multiplier",
    "UPDATE standings SET corrected = false": "for latest has wrong corrected",
}


def tell_a_story(world):
    world.settle(DAYS)
    world.mark_all_as_seen()
    world.bank.post(
        f"{P}/exceptions/{DAYS[280]['date']}/explanation", json={"text": "x"}
    )
    world.settle([DAYS[200] | {"pnl": 0}], reason="why")


def answers(world):
    return [world.supervisor.get(path).json() for path in (*PATHS, "/v1/events")]


def damage(world, statement):
    with world.service.db.write() as session:
        session.execute(text(statement))


def test_each_kind_of_damage_is_found_and_repaired(world):
    tell_a_story(world)
    before = answers(world)
    for statement, words in DAMAGE.items():
        assert verify_derived(world.service.db).differences == []
        damage(world, statement)
        assert words in "\n".join(verify_derived(world.service.db).differences)
        assert rebuild_derived(world.service.db) != []
        assert answers(world) == before


def test_a_rebuild_loses_no_deadline_that_has_yet_to_be_announced(lite, set_clock):
    set_clock("2024-12-31")
    lite.supervisor.put(P, json={"explain_within": 5, "due_within": 1})
    lite.settle(quiet_days(40, exceptions=[39]))
    set_clock("2025-01-09")
    assert rebuild_derived(lite.service.db) == []
    lite.work()
    assert lite.events("exception.overdue")[0]["data"]["date"] == "2024-12-31"
    assert lite.verdict()["to"] == "2025-01-07"


@pytest.mark.parametrize("arguments", [[], ["a-run", "--derived"]])
def test_verify_takes_a_run_or_derived(arguments):
    assert in_this_process("verify", *arguments).exit_code == 2


def test_the_commands_find_and_repair_damage(lite):
    def run(*arguments):
        folder = str(lite.service.settings.data_dir)
        return in_this_process(*arguments, "--data-dir", folder)

    tell_a_story(lite)
    damage(lite, "DELETE FROM cases")
    found = run("verify", "--derived")
    assert found.exit_code == 1
    assert "acme/equities: the row 2024-12-04 of cases is lacking" in found.output
    assert "Repaired" in run("rebuild").output
    assert run("verify", "--derived").exit_code == 0

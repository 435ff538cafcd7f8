import gzip
import json

import pytest
import time_machine

from app.derived.rebuilding import verify_derived
from app.runs.verification import unverified, verify
from app.service import connect
from app.settings import Settings
from app.storage.backups import back_up, restore
from app.storage.schema import migrate
from benchmarks.upgrade import holds
from tailwatch.problems import Conflict, Invalid
from tests.commands import in_this_process
from tests.make_stored_database import MOMENT
from tests.old_databases import copy_as_it_is
from tests.reference import DATA
from tests.world import ADMIN_KEY, SUBMISSIONS, P, open_client, quiet_days

PATHS = (
    f"{P}/observations",
    f"{P}/verdicts/latest/history",
    f"{P}/exceptions",
    f"{P}/model-changes",
    "/v1/banks/acme/portfolios",
    f"{P}/runs",
    SUBMISSIONS,
    "/v1/audit",
)


@pytest.mark.server
def test_a_backup_of_either_database_restores_into_either(
    world, tmp_path, store_factory
):
    days = quiet_days(42, exceptions=[39])
    receipt = world.settle(days[:40])
    world.supervisor.post(
        f"{P}/exceptions/{days[39]['date']}/disregard", json={"reason": "why"}
    )
    world.bank.put(f"{P}-next", json={"challenger_of": "equities"}).raise_for_status()
    change = {"date": days[9]["date"], "name": "New", "reason": "why"}
    marked = world.bank.post(f"{P}/model-changes", json=change).json()
    withdrawal = f"{P}/model-changes/{marked['id']}/withdraw"
    world.bank.post(withdrawal, json={"reason": "why"}).raise_for_status()
    world.submit(days[40:41])  # its runs are still waiting when the backup is taken
    back_up(world.service.db, file := tmp_path / "backup")
    with pytest.raises(Conflict):
        restore(file, world.service.db)
    for kind in ("sqlite", "postgresql"):
        service = connect(Settings(**store_factory(kind)))
        restore(file, service.db)
        copy = open_client(service, ADMIN_KEY)
        assert [copy.get(path).json() for path in PATHS] == [
            world.admin.get(path).json() for path in PATHS
        ]
        assert verify(service, receipt["runs"][0]["id"]) == []
        assert (
            copy.post(
                f"{SUBMISSIONS}?portfolio=equities", json={"observations": days[41:]}
            ).status_code
            == 202
        )
        service.db.close()


def test_the_commands_never_overwrite_and_know_a_backup_from_other_files(
    lite, tmp_path
):
    folder, file = lite.service.settings.data_dir, tmp_path / "backup"
    assert [
        in_this_process("backup", file, "--data-dir", folder).exit_code
        for _ in range(2)
    ] == [0, 1]
    assert (
        "restored"
        in in_this_process("restore", file, "--data-dir", tmp_path / "new").stdout
    )
    with pytest.raises(Invalid, match="not a Tailwatch backup"):
        restore(
            DATA / "sim_correct.csv", connect(Settings(data_dir=tmp_path / "other")).db
        )


@pytest.mark.parametrize("way", [restore, copy_as_it_is])
@pytest.mark.parametrize(
    "stored", sorted((DATA / "stored").glob("*.db.gz")), ids=lambda path: path.name
)
def test_a_database_stored_by_each_release_opens_whole(stored, way, store, tmp_path):
    """These files are never regenerated. A release with a new schema adds its own."""
    (file := tmp_path / "old.db").write_bytes(gzip.decompress(stored.read_bytes()))
    answers = json.loads(
        gzip.decompress(
            stored.with_name(stored.name.replace(".db", ".json")).read_bytes()
        )
    )
    for item in answers.get("/v1/worklist", {}).get("items", ()):
        if item["kind"] == "removed_exceptions":
            del item["id"]  # the upgrade page says that the ids of cases change
    for path in (f"{P}/exceptions", "/v1/exceptions"):
        for case in answers.get(path, {}).get("items", ()):
            if (case["date"], case["explanation_due"]) == ("2024-12-25", "2025-01-03"):
                case["explanation_due"] = "2025-01-25"  # it also says "one month"
    service = connect(Settings(**store))
    way(file, service.db)
    migrate(service.db)
    client = open_client(service, ADMIN_KEY)
    with time_machine.travel(MOMENT):
        assert [
            path
            for path, then in answers.items()
            if not holds(client.get(path).json(), then)
        ] == []
    assert verify_derived(service.db).differences == []
    runs = [run for path, run in answers.items() if path.startswith("/v1/runs/")]
    assert len(runs) >= 3
    for run in runs:
        assert verify(service, run["id"]) == []
        assert (run["engine_version"] == "1") == (
            "Tailwatch 1.0" in (unverified(service, run["id"]) or "")
        )
    service.db.close()

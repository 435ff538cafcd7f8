"""The audit trail as a hash chain, in a database and in its backups."""

import gzip
import re
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from datetime import datetime

import pytest
from sqlalchemy import URL, text
from sqlalchemy.exc import DBAPIError

from app.access import OPERATOR, Caller
from app.events.head import audit_head
from app.records.events import record_event
from app.service import connect
from app.settings import Settings
from app.storage import chain_check
from app.storage.backups import restore
from app.storage.chain import START, hash_of
from app.storage.chain_check import check_chain
from app.storage.database import Database
from app.storage.schema import migrate, stored_version
from tailwatch.problems import Forbidden, Invalid
from tailwatch.schemas.events import EventKind
from tests.app.storage.tampering import backup_of, tamper, verify_audit
from tests.commands import in_this_process
from tests.old_databases import copy_as_it_is
from tests.pages import signed_in
from tests.reference import DATA, ROOT
from tests.world import SUBMISSIONS, quiet_days

AWKWARD = {
    "floats": [0.1 + 0.2, 3.0, -0.0, 1e-5, 1.5e16, 5e-324, 2**70],
    "text": 'Öl e\u0301 \U0001f600 \u2028 \x00 \x7f "\\ /',
    "é": {2: None, 10: True},
}
# Each of these is made to one entry, which the check must then name.
CHANGES = [
    "at = '2001-01-01 00:00:00.000000'",
    "type = 'run.done'",
    "bank = 'other'",
    "portfolio = ''",
    "actor = NULL",
    "actor = 'null'",
    """actor = '{"key":"x","role":"admin","label":null}'""",
    "data = '{}'",
    "data = '[]'",
    "hash = NULL",
    "hash = ''",
]
ONLY_ON_SQLITE = [
    "at = 'noon'",
    "data = '{'",
    "type = CAST(type AS BLOB)",
    "bank = CAST(x'ff' AS TEXT)",
    """actor = '{"key":"x",' || substr(actor, 2)""",
]
COLUMNS = "at, type, bank, portfolio, actor, data, hash"


def named(database, head=None):
    """Return the numbers of the entries with which the check's faults begin."""
    faults = "\n".join(check_chain(database, head).faults)
    return [int(number) for number in re.findall(r"(?m)^Entry (\d+)", faults)]


def head_of(world):
    return world.supervisor.get("/v1/audit/head").json()


def opened(file):
    return closing(Database(URL.create("sqlite", database=str(file))))


def test_the_hash_is_that_of_the_text_that_the_manual_defines():
    entry = {
        "number": 1,
        "at": datetime.fromisoformat("2025-01-03T13:00:01+01:00"),
        "type": "a",
        "bank": None,
        "portfolio": None,
        "actor": None,
        "data": {"é": 3.0, "b": 1e-5},
    }
    # From sha256sum, of this with 64 zeros:
    # ["…",1,"2025-01-03T12:00:01.000000Z","a",null,null,null,{"b":1e-05,"\u00e9":3.0}]
    expected = "05b2bc32a25e9b630a275a26e0175fda9a74b4e82f6fc4fbe06f4fe5830bcac8"
    assert hash_of(entry, START) == expected


def test_a_change_to_any_column_names_that_entry_alone(world, monkeypatch):
    monkeypatch.setattr(chain_check, "BATCH", 3)
    database = world.service.db
    tamper(database, "CREATE TABLE kept AS SELECT * FROM events WHERE number = 3")
    changes = list(CHANGES)
    if database.is_sqlite:
        changes += ONLY_ON_SQLITE
    for change in changes:
        assert check_chain(database).faults == []
        tamper(database, f"UPDATE events SET {change} WHERE number = 3")
        assert named(database) == [3], change
        tamper(
            database,
            "DELETE FROM events WHERE number = 3",
            "INSERT INTO events SELECT * FROM kept",
        )


def test_a_removed_entry_is_named(world):
    tamper(world.service.db, "DELETE FROM events WHERE number IN (1, 4)")
    faults = check_chain(world.service.db).faults
    assert "Entry 1 was removed" in faults[0]
    assert "Entry 4 was removed" in faults[1]


@pytest.mark.parametrize("number", [0, 100])
def test_an_inserted_entry_is_named(lite, number):
    copy = f"SELECT {number}, {COLUMNS} FROM events WHERE number = 3"
    tamper(lite.service.db, f"INSERT INTO events (number, {COLUMNS}) {copy}")
    assert number in named(lite.service.db)


def test_swapped_entries_are_named(lite):
    move = "UPDATE events SET number = {} WHERE number = {}".format
    tamper(lite.service.db, move(100, 3), move(3, 4), move(4, 100))
    assert named(lite.service.db)[:2] == [3, 4]


def test_a_kept_head_finds_an_end_that_was_cut_off(lite):
    folder = ("--data-dir", lite.service.settings.data_dir)
    earlier = head_of(lite)
    lite.holder("viewer")
    later = head_of(lite)
    assert verify_audit(*folder, "--head", later["hash"].upper()).exit_code == 0
    tamper(lite.service.db, f"DELETE FROM events WHERE number > {earlier['number']}")
    assert verify_audit(*folder, "--head", earlier["hash"]).exit_code == 0
    result = verify_audit(*folder, "--head", later["hash"])
    assert result.exit_code == 1
    assert f"ends at entry {earlier['number']}" in result.stdout


@pytest.mark.parametrize(
    "arguments",
    [["--audit", "--head", ""], ["--audit", "--derived"], ["run", "--head", START], []],
)
def test_options_that_make_no_sense_are_refused(arguments):
    assert in_this_process("verify", *arguments).exit_code == 2


def test_replaced_and_removed_originals_are_found(world):
    file = world.submit(quiet_days(5)).json()["id"]
    undo = world.bank.post(f"{SUBMISSIONS}/{file}/withdraw", json={"reason": "why"})
    withdrawal = undo.json()["id"]
    assert check_chain(world.service.db).faults == []
    tamper(
        world.service.db,
        f"UPDATE originals SET content = 'x' WHERE submission = '{file}'",
        f"DELETE FROM originals WHERE submission = '{withdrawal}'",
    )
    faults = check_chain(world.service.db).faults
    assert f"{file} was replaced" in faults[0]
    assert f"{withdrawal} is gone" in faults[1]


def test_a_file_without_an_entry_is_found(lite):
    number = head_of(lite)["number"]
    lite.submit(quiet_days(5))
    tamper(lite.service.db, f"DELETE FROM events WHERE number > {number}")
    assert "no entry: 1" in check_chain(lite.service.db).faults[0]


def test_writers_at_the_same_time_make_one_chain(world):
    def write(number):
        with world.service.db.write() as session:
            record_event(session, EventKind.RUN_DONE, n=number)
            record_event(session, EventKind.RUN_DONE, n=-number)

    before = head_of(world)["number"]
    with ThreadPoolExecutor(6) as threads:
        list(threads.map(write, range(30)))
    report = check_chain(world.service.db)
    assert report.faults == []
    assert report.entries == before + 60


def test_awkward_values_keep_their_hash_through_backup_and_restore(
    world, kind_of_store, store_factory, tmp_path, monkeypatch, capsys
):
    world.submit(quiet_days(5))
    with world.service.db.write() as session:
        record_event(session, EventKind.RUN_DONE, by=OPERATOR, **AWKWARD)
    head = head_of(world)["hash"]
    file = backup_of(world, tmp_path)
    with closing(connect(Settings(**store_factory(kind_of_store))).db) as database:
        restore(file, database)
        assert check_chain(database, head).faults == []

    manual = (ROOT / "docs" / "audit.md").read_text()
    program = re.search(r"```python\n(.*?)```", manual, re.DOTALL)[1]
    monkeypatch.setattr(sys, "argv", ["check.py", str(file)])
    exec(program, {})
    assert capsys.readouterr().out.strip() == head


def test_an_altered_backup_is_named_and_not_restored(lite, store, tmp_path):
    file = backup_of(lite, tmp_path)
    assert verify_audit("--backup", file).exit_code == 0
    with opened(file) as backup:
        tamper(backup, "UPDATE events SET actor = NULL WHERE number = 3")
    result = verify_audit("--backup", file)
    assert result.exit_code == 1
    assert "Entry 3 " in result.stdout
    with closing(connect(Settings(**store)).db) as database:
        with pytest.raises(Invalid, match="Entry 3 "):
            restore(file, database)
        assert stored_version(database) is None


def test_a_backup_that_claims_an_earlier_schema_is_refused(lite, tmp_path):
    file = backup_of(lite, tmp_path)
    with opened(file) as backup:
        tamper(backup, "UPDATE alembic_version SET version_num = '0016'")
    result = verify_audit("--backup", file)
    assert "damaged or was altered" in str(result.exception)


def test_a_backup_without_the_kept_head_is_not_restored(lite, tmp_path):
    file = backup_of(lite, tmp_path)
    lite.holder("viewer")
    head = head_of(lite)["hash"]
    folder = tmp_path / "new"
    result = in_this_process("restore", file, "--data-dir", folder, "--head", head)
    assert "Nothing was restored" in str(result.exception)


@pytest.mark.parametrize("schema", ["0001", "0006"])
def test_an_upgrade_takes_in_the_entries_and_files_of_a_release(
    schema, store, tmp_path
):
    file = tmp_path / "old.db"
    packed = DATA / "stored" / f"schema-{schema}.db.gz"
    file.write_bytes(gzip.decompress(packed.read_bytes()))
    with closing(connect(Settings(**store)).db) as database:
        copy_as_it_is(file, database)
        migrate(database)
        with database.write() as session:
            record_event(session, EventKind.RUN_DONE)
        report = check_chain(database)
        assert report.faults == []
        with (
            pytest.raises(DBAPIError, match="append-only"),
            database.write() as session,
        ):
            session.execute(text("UPDATE events SET bank = 'x'"))
        tamper(database, "UPDATE originals SET content = 'x'")
        assert len(named(database)) == {"0001": 4, "0006": 6}[schema]


def test_a_backup_of_a_release_is_said_to_have_no_chain(tmp_path):
    file = tmp_path / "old.db"
    packed = DATA / "stored" / "schema-0001.db.gz"
    file.write_bytes(gzip.decompress(packed.read_bytes()))
    result = in_this_process("restore", file, "--data-dir", tmp_path / "new")
    assert result.exit_code == 0
    assert "no hash chain" in result.stdout


def test_the_head_is_only_for_those_who_see_every_bank(lite):
    page = signed_in(lite, "supervisor").get("/audit")
    assert head_of(lite)["hash"] in page.text
    limited = Caller("id", "supervisor", banks=frozenset(["acme"]))
    with lite.service.db.read() as session, pytest.raises(Forbidden):
        audit_head(session, limited)

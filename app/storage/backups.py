"""A backup is a SQLite database with the service's schema, whichever kind of database it was taken from."""

import shutil
import tempfile
from collections.abc import Iterator
from contextlib import closing
from pathlib import Path
from typing import Any

from sqlalchemy import URL, Connection, Table, func, select, tuple_
from sqlalchemy.exc import DatabaseError

from app.storage.database import Database
from app.storage.schema import migrate, stored_version
from app.storage.tables import METADATA
from tailwatch.problems import Conflict, Invalid

DISPOSABLE = ("null_tables", "browser_sessions", "drafts")
BATCH = {
    "originals": 5,
    "computations": 200,
    "submissions": 200,
}  # rows at a time; others take 5,000


def _open(file: Path) -> closing[Database]:
    return closing(Database(URL.create("sqlite", database=str(file))))


def _batches(source: Connection, table: Table) -> Iterator[list[dict[str, Any]]]:
    key = list(table.primary_key)
    query = first = select(table).order_by(*key).limit(BATCH.get(table.name, 5000))
    if table.name == "policies":
        query = first = first.where(
            table.c.version > 1
        )  # the first comes with the schema
    while rows := source.execute(query).mappings().all():
        yield list(map(dict, rows))
        query = first.where(
            tuple_(*key) > tuple(rows[-1][column.name] for column in key)
        )


def _copy(source: Database, target: Database) -> int:
    copied = 0
    with source.snapshot() as reading, target.write() as writing:
        for table in (
            table for table in METADATA.sorted_tables if table.name not in DISPOSABLE
        ):
            for rows in _batches(reading.connection(), table):
                writing.connection().execute(table.insert(), rows)
                copied += len(rows)
            if (
                not target.is_sqlite
                and (serial := table.autoincrement_column) is not None
            ):
                sequence = func.pg_get_serial_sequence(table.name, serial.name)
                writing.execute(select(func.setval(sequence, func.max(serial))))
    return copied


def back_up(database: Database, file: Path) -> int:
    """The file appears only once it is whole."""
    if file.exists():
        raise Conflict(f"{file} exists already. A backup never overwrites a file.")
    with tempfile.TemporaryDirectory(dir=file.parent) as folder:
        draft = Path(folder) / "backup.db"
        draft.touch(mode=0o600)
        with _open(draft) as target:
            migrate(target)
            rows = _copy(database, target)
        draft.rename(file)
    return rows


def restore(file: Path, database: Database) -> int:
    """In one transaction. An older backup is migrated as a copy, and is itself left as it is."""
    migrate(database)
    with database.read() as session:
        if session.scalar(select(METADATA.tables["events"].c.number).limit(1)):
            raise Conflict(
                "The database is not empty. Restore into a new one, before the service first starts on it."
            )
    with (
        tempfile.TemporaryDirectory() as folder,
        _open(Path(shutil.copyfile(file, Path(folder) / "copy.db"))) as source,
    ):
        try:
            version = stored_version(source)
        except DatabaseError:
            version = None
        if version is None:
            raise Invalid(f"{file} is not a Tailwatch backup.")
        migrate(source)
        return _copy(source, database)

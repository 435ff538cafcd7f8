"""Takes and restores backups.

A backup is a SQLite database with the service's schema, whichever kind of database it
was taken from.
"""

import shutil
import tempfile
from collections.abc import Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from sqlalchemy import URL, Connection, Table, func, inspect, select, tuple_
from sqlalchemy.exc import DatabaseError, NoSuchTableError
from sqlalchemy.orm import Session

from app.storage.chain_check import ChainReport, check_chain
from app.storage.database import Database, is_disk_full
from app.storage.schema import migrate, stored_version
from app.storage.tables import METADATA
from tailwatch.problems import Conflict, Invalid

# A backup leaves these tables out.
DISPOSABLE = ("null_tables", "browser_sessions", "drafts")
# How many rows are copied at a time. Tables with large rows have smaller batches.
USUAL_BATCH = 5000
SMALL_BATCHES = {"originals": 5, "computations": 200, "submissions": 200}


@dataclass
class CheckedBackup:
    """A copy of a backup in today's schema, and the check of its audit trail."""

    database: Database
    report: ChainReport
    had_chain: bool  # if not, its entries were taken into one as they stood


def _open(file: Path) -> closing[Database]:
    """Open a SQLite file, which is closed at the end of the `with` block."""
    return closing(Database(URL.create("sqlite", database=str(file))))


def _batches(source: Connection, table: Table) -> Iterator[list[dict[str, Any]]]:
    """Yield a table's rows a batch at a time, in the order of its primary key."""
    key = list(table.primary_key)
    size = SMALL_BATCHES.get(table.name, USUAL_BATCH)
    from_start = select(table).order_by(*key).limit(size)
    if table.name == "policies":
        # The first version comes with the schema.
        from_start = from_start.where(table.c.version > 1)
    rows = source.execute(from_start).mappings().all()
    while rows:
        yield [dict(row) for row in rows]
        last_key = tuple(rows[-1][column.name] for column in key)
        following = from_start.where(tuple_(*key) > last_key)
        rows = source.execute(following).mappings().all()


def _advance_sequence(session: Session, table: Table) -> None:
    """Make PostgreSQL number a table's new rows after those that were copied in."""
    serial = table.autoincrement_column
    if serial is not None:
        sequence = func.pg_get_serial_sequence(table.name, serial.name)
        session.execute(select(func.setval(sequence, func.max(serial))))


def _copy(source: Database, target: Database) -> int:
    """Copy a snapshot of `source` in one transaction, and return the number of rows."""
    copied = 0
    with source.snapshot() as reading, target.write() as writing:
        for table in METADATA.sorted_tables:
            if table.name in DISPOSABLE:
                continue
            for rows in _batches(reading.connection(), table):
                writing.connection().execute(table.insert(), rows)
                copied += len(rows)
            if not target.is_sqlite:
                _advance_sequence(writing, table)
    return copied


def back_up(database: Database, file: Path) -> int:
    """Copy the database into a new file, and return the number of rows copied.

    The file appears only once it is whole.
    """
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


@contextmanager
def checked_backup(file: Path, kept_head: str | None = None) -> Iterator[CheckedBackup]:
    """Open a copy of a backup, migrate the copy, and check its audit trail.

    The file itself is left as it is. A restore reads the very copy that was checked.
    """
    with tempfile.TemporaryDirectory() as folder:
        copy = Path(folder) / "copy.db"
        shutil.copyfile(file, copy)
        with _open(copy) as source:
            if not _has_schema(source):
                raise Invalid(f"{file} is not a Tailwatch backup.")
            try:
                had_chain = _has_chain(source)
                migrate(source)
                report = check_chain(source, kept_head)
            except (DatabaseError, NoSuchTableError) as error:
                if is_disk_full(error):
                    raise
                cause = str(error).splitlines()[0]
                raise Invalid(f"{file} is damaged or was altered: {cause}") from None
            yield CheckedBackup(source, report, had_chain)


def restore_checked(backup: CheckedBackup, database: Database) -> int:
    """Copy a backup into an empty database, and return the number of rows copied.

    A backup whose audit trail fails is refused before the database is touched. The rows
    are written in one transaction.
    """
    if backup.report.fault_count:
        raise Invalid(
            "Nothing was restored, because the backup's audit trail fails its check:\n"
            + backup.report.listed_faults()
        )
    migrate(database)
    _require_empty(database)
    return _copy(backup.database, database)


def restore(file: Path, database: Database) -> int:
    """Check a backup's file and restore it, and return the number of rows copied."""
    with checked_backup(file) as backup:
        return restore_checked(backup, database)


def _has_chain(database: Database) -> bool:
    """Return whether the database's events have hashes."""
    columns = inspect(database.engine).get_columns("events")
    return any(column["name"] == "hash" for column in columns)


def _require_empty(database: Database) -> None:
    """Raise `Conflict` if the database has recorded any event."""
    any_event = select(METADATA.tables["events"].c.number).limit(1)
    with database.read() as session:
        if session.scalar(any_event):
            raise Conflict(
                "The database is not empty. Restore into a new one, before the service "
                "first starts on it."
            )


def _has_schema(database: Database) -> bool:
    """Return whether this is a readable database with some version of our schema."""
    try:
        return stored_version(database) is not None
    except DatabaseError:
        return False

"""Transactions, and the few statements that differ between the two databases."""

import threading
import zlib
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager, nullcontext
from functools import cache
from typing import Any, cast

import psycopg
from sqlalchemy import URL, BigInteger, Connection, Executable, bindparam, func, select
from sqlalchemy.dialects import postgresql, sqlite
from sqlalchemy.exc import DBAPIError, InterfaceError, OperationalError
from sqlalchemy.exc import TimeoutError as PoolTimeout
from sqlalchemy.orm import Session

from app.storage.base import Base
from app.storage.engines import postgresql_engine, sqlite_engine

# These errors mean that the database is unreachable, busy, restarting or full. They are
# worth trying again, and are nobody's bug.
OUTAGES = (OperationalError, InterfaceError, PoolTimeout)

# Otherwise a transaction that reads before it writes fails if another commits between.
_SQLITE_BEGIN = "BEGIN IMMEDIATE"
# A writer must see what was committed while it waited for a lock. And a process that
# freezes inside a transaction must not hold everyone else's locks for ever.
_POSTGRESQL_BEGIN = (
    "BEGIN ISOLATION LEVEL READ COMMITTED; "
    "SET LOCAL idle_in_transaction_session_timeout = '60s'"
)
# The `tuning` for reading a queue. Its statistics say that few rows wait, so PostgreSQL
# would otherwise sort them all, however many there are.
IN_INDEX_ORDER = "SET LOCAL enable_sort = off; SET LOCAL enable_bitmapscan = off"
_LARGE_VALUE_BYTES = 2**20
_LOCK = select(func.pg_advisory_xact_lock(bindparam("name", type_=BigInteger)))


def is_disk_full(error: Exception) -> bool:
    """Return whether a SQLAlchemy error says that the database's disk is full."""
    cause = getattr(error, "orig", None)
    if isinstance(cause, psycopg.errors.DiskFull):
        return True
    return getattr(cause, "sqlite_errorname", "") == "SQLITE_FULL"


def outage_of(error: Exception) -> str:
    """Describe one of the `OUTAGES`, in words that hold no address."""
    if is_disk_full(error):
        return "The database's disk is full"
    return "The database is not answering"


class Database:
    """A SQLite or PostgreSQL database, which hands out sessions.

    Both drivers run in autocommit, so a read costs one round trip. Only `write` and
    `snapshot` open transactions.
    """

    def __init__(self, url: URL) -> None:
        self.is_sqlite = url.get_backend_name() == "sqlite"
        self._one_writer: AbstractContextManager[object]
        if self.is_sqlite:
            self.engine = sqlite_engine(url)
            # SQLite before 3.51.3 has a rare race between a writer and another
            # connection's checkpoint.
            self._one_writer = threading.Lock()
        else:
            self.engine = postgresql_engine(url)
            self._one_writer = nullcontext()

    def read(self) -> Session:
        """Return a session with no transaction: each statement sees the latest data."""
        return Session(self.engine, autoflush=False, expire_on_commit=False)

    @contextmanager
    def write(
        self, *, keep: bool = True, holding: str | None = None, tuning: str = ""
    ) -> Iterator[Session]:
        """Open a transaction, and commit it if the block ends without an error.

        If `keep` is false, it is rolled back all the same. On PostgreSQL, it takes the
        lock `holding` and runs the statements `tuning` in its first round trip.
        """
        with self._one_writer, self.read() as session:
            connection = session.connection()
            if self.is_sqlite:
                connection.exec_driver_sql(_SQLITE_BEGIN)
            else:
                _begin_on_postgresql(connection, holding, tuning)
            yield session
            session.flush()
            if not keep:
                return
            for action in session.info.pop("before_commit", ()):
                action()
            session.commit()
        for action in session.info.pop("after_commit", ()):
            action()

    @contextmanager
    def snapshot(self) -> Iterator[Session]:
        """Open a session whose reads all see one moment, and hold up no writer."""
        if self.is_sqlite:
            begin = "BEGIN"
        else:
            begin = "BEGIN ISOLATION LEVEL REPEATABLE READ"
        with self.read() as session:
            session.connection().exec_driver_sql(begin)
            yield session

    def close(self) -> None:
        self.engine.dispose()


def _begin_on_postgresql(
    connection: Connection, holding: str | None, tuning: str
) -> None:
    """Begin a transaction, apply its settings and take its lock, in one round trip."""
    steps = [_POSTGRESQL_BEGIN]
    if connection.info.get("commits_lazily"):
        steps.append("SET LOCAL synchronous_commit = on")
    if tuning:
        steps.append(tuning)
    if holding:
        steps.append(f"SELECT pg_advisory_xact_lock({_lock_number(holding)})")
    connection.exec_driver_sql("; ".join(steps))


def before_commit(session: Session, action: Callable[[], object]) -> None:
    """Have `action` run inside the session's transaction, just before it commits."""
    session.info.setdefault("before_commit", []).append(action)


def after_commit(
    session: Session, action: Callable[[], object], *, first: bool = False
) -> None:
    """Call `action` once the transaction has committed, and its locks are released."""
    actions = session.info.setdefault("after_commit", [])
    actions.insert(0 if first else len(actions), action)


def _is_postgresql(session: Session) -> bool:
    return session.get_bind().dialect.name == "postgresql"


def lock(session: Session, name: str) -> None:
    """Take the lock `name`, and hold it until the transaction ends.

    On SQLite this does nothing, since its single writer already holds everything.
    """
    if _is_postgresql(session):
        session.connection().execute(_LOCK, {"name": _lock_number(name)})


def _lock_number(name: str) -> int:
    """Return the number by which PostgreSQL knows the advisory lock `name`."""
    return zlib.crc32(name.encode())


def retire_after(session: Session, carried: bytes) -> None:
    """Close the connection when the session ends, if the value `carried` was large.

    libpq never shrinks its buffers, so a pooled connection would keep the memory.
    """
    if len(carried) > _LARGE_VALUE_BYTES:
        session.connection().detach()


def insert_if_new(session: Session, model: type[Base], **values: Any) -> None:
    """Insert a row, unless one with the same key exists."""
    statement = _insert_if_new(model, _is_postgresql(session))
    session.connection().execute(statement, values)


@cache
def _insert_if_new(model: type[Base], on_postgresql: bool) -> Executable:
    if on_postgresql:
        return postgresql.insert(model).on_conflict_do_nothing()
    return sqlite.insert(model).on_conflict_do_nothing()


def insert_rows(
    session: Session,
    table: str,
    columns: Sequence[str],
    rows: Sequence[tuple[int | str, ...]],
) -> None:
    """Insert rows whose values are already in the form that the database holds.

    For many rows this is several times faster than SQLAlchemy's `insert`.
    """
    target = f"{table} ({', '.join(columns)})"
    connection = session.connection()
    if not _is_postgresql(session):
        marks = ", ".join(["?"] * len(columns))
        connection.exec_driver_sql(f"INSERT INTO {target} VALUES ({marks})", rows)
    elif len(rows) == 1:  # COPY would take two round trips
        marks = ", ".join(["%s"] * len(columns))
        connection.exec_driver_sql(f"INSERT INTO {target} VALUES ({marks})", rows[0])
    else:
        _copy_rows(connection, target, rows)


def _copy_rows(
    connection: Connection, target: str, rows: Sequence[tuple[int | str, ...]]
) -> None:
    """Send rows with PostgreSQL's COPY. `target` names the table and its columns."""
    statement = f"COPY {target} FROM STDIN"
    driver = cast(psycopg.Connection, connection.connection.dbapi_connection)
    try:
        with driver.cursor() as cursor, cursor.copy(statement.encode()) as copy:
            for row in rows:
                copy.write_row(row)
    except psycopg.Error as error:
        # Raise it as SQLAlchemy would, so that callers recognise an outage.
        if driver.broken:
            connection.invalidate()
        raise DBAPIError.instance(
            statement, None, error, psycopg.Error, dialect=connection.dialect
        ) from error

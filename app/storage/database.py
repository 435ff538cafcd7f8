"""Transactions, and the few statements that differ between the two databases."""

import threading
import zlib
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager, nullcontext
from functools import cache
from typing import Any, cast

import psycopg
from sqlalchemy import URL, BigInteger, Executable, bindparam, func, select
from sqlalchemy.dialects import postgresql, sqlite
from sqlalchemy.exc import DBAPIError, InterfaceError, OperationalError
from sqlalchemy.exc import TimeoutError as PoolTimeout
from sqlalchemy.orm import Session

from app.storage.base import Base
from app.storage.engines import postgresql_engine, sqlite_engine

# The database is unreachable, busy, restarting or full: worth trying again, and nobody's bug.
OUTAGES = (OperationalError, InterfaceError, PoolTimeout)

# A SQLite transaction that reads before it writes fails if another commits in between.
_SQLITE_BEGIN = "BEGIN IMMEDIATE"
# A writer must see what was committed while it waited for a lock. And a process that freezes inside a
# transaction must not hold everyone else's locks for ever.
_POSTGRESQL_BEGIN = "BEGIN ISOLATION LEVEL READ COMMITTED; SET LOCAL idle_in_transaction_session_timeout = '60s'"
# For a queue. Its statistics say that few rows wait, so PostgreSQL would sort them all, however many.
IN_INDEX_ORDER = "SET LOCAL enable_sort = off; SET LOCAL enable_bitmapscan = off"
_LARGE_VALUE_BYTES = 2**20
_LOCK = select(func.pg_advisory_xact_lock(bindparam("name", type_=BigInteger)))


def is_disk_full(error: Exception) -> bool:
    cause = getattr(error, "orig", None)
    return (
        isinstance(cause, psycopg.errors.DiskFull)
        or getattr(cause, "sqlite_errorname", "") == "SQLITE_FULL"
    )


def outage_of(error: Exception) -> str:
    """One of OUTAGES, in words that hold no address."""
    return (
        "The database's disk is full"
        if is_disk_full(error)
        else "The database is not answering"
    )


class Database:
    """Both drivers run in autocommit, so a read costs one round trip and `write` alone opens transactions."""

    def __init__(self, url: URL) -> None:
        self.is_sqlite = url.get_backend_name() == "sqlite"
        self.engine = sqlite_engine(url) if self.is_sqlite else postgresql_engine(url)
        # SQLite before 3.51.3 has a rare race between a writer and another connection's checkpoint.
        self._one_writer: AbstractContextManager[object] = (
            threading.Lock() if self.is_sqlite else nullcontext()
        )

    def read(self) -> Session:
        return Session(self.engine, autoflush=False, expire_on_commit=False)

    @contextmanager
    def write(
        self, *, keep: bool = True, holding: str | None = None, tuning: str = ""
    ) -> Iterator[Session]:
        """One transaction, committed if the block ends without an error and `keep` is true.

        On PostgreSQL, it takes the lock `holding` and the settings `tuning` in its first round trip.
        """
        with self._one_writer, self.read() as session:
            connection = session.connection()
            steps = (
                _POSTGRESQL_BEGIN,
                connection.info.get("commits_lazily")
                and "SET LOCAL synchronous_commit = on",
                tuning,
                holding and f"SELECT pg_advisory_xact_lock({_lock_number(holding)})",
            )
            connection.exec_driver_sql(
                _SQLITE_BEGIN if self.is_sqlite else "; ".join(filter(None, steps))
            )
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
        """Many reads that all see one moment, and hold up no writer."""
        with self.read() as session:
            session.connection().exec_driver_sql(
                "BEGIN" if self.is_sqlite else "BEGIN ISOLATION LEVEL REPEATABLE READ"
            )
            yield session

    def close(self) -> None:
        self.engine.dispose()


def before_commit(session: Session, action: Callable[[], object]) -> None:
    session.info.setdefault("before_commit", []).append(action)


def after_commit(session: Session, action: Callable[[], object]) -> None:
    session.info.setdefault("after_commit", []).append(action)


def _is_postgresql(session: Session) -> bool:
    return session.get_bind().dialect.name == "postgresql"


def lock(session: Session, name: str) -> None:
    """Hold `name` until the transaction ends. SQLite's single writer already holds everything."""
    if _is_postgresql(session):
        session.connection().execute(_LOCK, {"name": _lock_number(name)})


def _lock_number(name: str) -> int:
    return zlib.crc32(name.encode())


def retire_after(session: Session, carried: bytes) -> None:
    """Close the connection with the session if `carried` was large. libpq never shrinks its buffers."""
    if len(carried) > _LARGE_VALUE_BYTES:
        session.connection().detach()


def insert_if_new(session: Session, model: type[Base], **values: Any) -> None:
    session.connection().execute(_insert_if_new(model, _is_postgresql(session)), values)


@cache
def _insert_if_new(model: type[Base], on_postgresql: bool) -> Executable:
    statement = postgresql.insert(model) if on_postgresql else sqlite.insert(model)
    return statement.on_conflict_do_nothing()


def insert_rows(
    session: Session,
    table: str,
    columns: Sequence[str],
    rows: Sequence[tuple[int | str, ...]],
) -> None:
    """Values as the database holds them. For many rows this is several times faster than `insert`."""
    target, connection = f"{table} ({', '.join(columns)})", session.connection()
    if not _is_postgresql(session):
        connection.exec_driver_sql(
            f"INSERT INTO {target} VALUES ({', '.join('?' * len(columns))})", rows
        )
        return
    if len(rows) == 1:  # COPY takes two round trips
        connection.exec_driver_sql(
            f"INSERT INTO {target} VALUES ({', '.join(['%s'] * len(columns))})", rows[0]
        )
        return
    statement = f"COPY {target} FROM STDIN"
    driver = cast(psycopg.Connection, connection.connection.dbapi_connection)
    try:
        with driver.cursor() as cursor, cursor.copy(statement.encode()) as copy:
            for row in rows:
                copy.write_row(row)
    except (
        psycopg.Error
    ) as error:  # as SQLAlchemy would raise it, so that an outage is known for one
        if driver.broken:
            connection.invalidate()
        raise DBAPIError.instance(
            statement, None, error, psycopg.Error, dialect=connection.dialect
        ) from error

"""Connections and transactions."""

import json
import sqlite3
import threading
import zlib
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager, nullcontext
from functools import partial
from typing import Any, cast

import psycopg
from sqlalchemy import URL, BigInteger, Engine, bindparam, create_engine, event, func, make_url, select
from sqlalchemy.dialects import postgresql, sqlite
from sqlalchemy.exc import DBAPIError, InterfaceError, OperationalError
from sqlalchemy.exc import TimeoutError as PoolTimeout
from sqlalchemy.orm import Session

from app.settings import Settings
from app.storage.base import Base

# The database is unreachable, busy or restarting: worth trying again, and nobody's bug.
OUTAGES = (OperationalError, InterfaceError, PoolTimeout)


# A SQLite transaction that reads before it writes fails if another commits in between.
_SQLITE_BEGIN = "BEGIN IMMEDIATE"
# A process that freezes inside a transaction must not hold everyone else's locks for ever.
_POSTGRESQL_BEGIN = "BEGIN; SET LOCAL idle_in_transaction_session_timeout = '60s'"
_LARGE_VALUE_BYTES = 2**20
_LOCK = select(func.pg_advisory_xact_lock(bindparam("name", type_=BigInteger)))


def database_url(settings: Settings) -> URL:
    if settings.database_url is None:
        return URL.create("sqlite", database=str(settings.data_dir / "tailwatch.db"))
    url = make_url(settings.database_url)
    return url.set(drivername="postgresql+psycopg") if url.drivername.startswith("postgres") else url


class Database:
    """Both drivers run in autocommit, so a read costs one round trip and `write` alone opens transactions."""

    def __init__(self, url: URL) -> None:
        self.is_sqlite = url.get_backend_name() == "sqlite"
        self.engine = _sqlite_engine(url) if self.is_sqlite else _postgresql_engine(url)
        # Saves a round trip, for a caller that has another way if its connection turns out to be dead.
        self.unchecked_engine = self.engine if self.is_sqlite else _postgresql_engine(url, ping=False)
        # SQLite before 3.51.3 has a rare race between a writer and another connection's checkpoint.
        self._one_writer: AbstractContextManager[object] = (
            threading.Lock() if self.is_sqlite else nullcontext()
        )

    def read(self) -> Session:
        return Session(self.engine, autoflush=False, expire_on_commit=False)

    @contextmanager
    def write(self, *, keep: bool = True) -> Iterator[Session]:
        """One transaction, committed if the block ends without an error and `keep` is true."""
        with self._one_writer, self.read() as session:
            session.connection().exec_driver_sql(_SQLITE_BEGIN if self.is_sqlite else _POSTGRESQL_BEGIN)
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
        self.unchecked_engine.dispose()


def before_commit(session: Session, action: Callable[[], object]) -> None:
    session.info.setdefault("before_commit", []).append(action)


def after_commit(session: Session, action: Callable[[], object]) -> None:
    session.info.setdefault("after_commit", []).append(action)


def _is_postgresql(session: Session) -> bool:
    return session.get_bind().dialect.name == "postgresql"


def lock(session: Session, name: str) -> None:
    """Hold `name` until the transaction ends. SQLite's single writer already holds everything."""
    if _is_postgresql(session):
        session.connection().execute(_LOCK, {"name": zlib.crc32(name.encode())})


def read_in_index_order(session: Session) -> None:
    """For a queue. Its statistics say that few rows wait, so PostgreSQL would sort them all, however many."""
    if _is_postgresql(session):
        session.connection().exec_driver_sql("SET LOCAL enable_sort = off; SET LOCAL enable_bitmapscan = off")


def retire_after(session: Session, carried: bytes) -> None:
    """Close the connection with the session if `carried` was large. libpq never shrinks its buffers."""
    if len(carried) > _LARGE_VALUE_BYTES:
        session.connection().detach()


def insert_if_new(session: Session, model: type[Base], **values: Any) -> None:
    dialect = postgresql if _is_postgresql(session) else sqlite
    session.connection().execute(dialect.insert(model).on_conflict_do_nothing(), values)


def insert_rows(
    session: Session, table: str, columns: Sequence[str], rows: Sequence[tuple[int | str, ...]]
) -> None:
    """Values as the database holds them. For many rows this is several times faster than `insert`."""
    target, connection = f"{table} ({', '.join(columns)})", session.connection()
    if not _is_postgresql(session):
        connection.exec_driver_sql(f"INSERT INTO {target} VALUES ({', '.join('?' * len(columns))})", rows)
        return
    statement = f"COPY {target} FROM STDIN"
    driver = cast(psycopg.Connection, connection.connection.dbapi_connection)
    try:
        with driver.cursor() as cursor, cursor.copy(statement.encode()) as copy:
            for row in rows:
                copy.write_row(row)
    except psycopg.Error as error:  # as SQLAlchemy would raise it, so that an outage is known for one
        if driver.broken:
            connection.invalidate()
        raise DBAPIError.instance(
            statement, None, error, psycopg.Error, dialect=connection.dialect
        ) from error


_engine = partial(
    create_engine,
    json_serializer=json.JSONEncoder(allow_nan=False, separators=(",", ":")).encode,
    hide_parameters=True,  # errors reach the logs, and parameters hold banks' figures
    pool_size=10,
    max_overflow=10,
    pool_timeout=10,
)


def _postgresql_engine(url: URL, *, ping: bool = True) -> Engine:
    timeouts = {"connect_timeout": 2, "tcp_user_timeout": 10_000, "keepalives_idle": 5}
    defaults = {name: value for name, value in timeouts.items() if name not in url.query}
    return _engine(url, connect_args={"autocommit": True, **defaults}, pool_pre_ping=ping)


def _sqlite_engine(url: URL) -> Engine:
    engine = _engine(url, connect_args={"isolation_level": None, "timeout": 60})

    @event.listens_for(engine, "connect")
    def configure(connection: sqlite3.Connection, _: object) -> None:
        for pragma in ("journal_mode = WAL", "synchronous = FULL", "foreign_keys = ON"):
            connection.execute(f"PRAGMA {pragma}")
        # Its own knows only ASCII, so a search would miss "Ölhandel".
        connection.create_function("lower", 1, lambda text: text and text.lower(), deterministic=True)

    return engine

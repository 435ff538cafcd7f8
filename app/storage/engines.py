"""Opens connections that behave alike under any server defaults or pooler."""

import json
import re
import select
import sqlite3
import time
from functools import partial
from typing import Any

import psycopg
from psycopg.conninfo import conninfo_to_dict
from sqlalchemy import URL, Engine, create_engine, event, make_url
from sqlalchemy.exc import ArgumentError, DisconnectionError
from sqlalchemy.pool import ConnectionPoolEntry

from app.settings import Settings
from tailwatch.problems import Unavailable

_SEVERAL_HOSTS = re.compile(
    r"(?P<start>postgres[\w+]*://(?:[^/]*@)?)"
    r"(?P<hosts>[^/?@]*,[^/?@]*)"
    r"(?P<rest>[/?].*|)",
    re.DOTALL,
)
_TIMEOUTS = {"connect_timeout": 2, "tcp_user_timeout": 10_000, "keepalives_idle": 5}
_SERVER_FACTS = (
    "SELECT pg_backend_pid(), current_setting('server_encoding'), "
    "current_setting('synchronous_commit'), current_setting('extra_float_digits')::int"
)
# A connection that was used this recently is taken to be alive.
RECENT_SECONDS = 1.0

_engine = partial(
    create_engine,
    json_serializer=json.JSONEncoder(allow_nan=False, separators=(",", ":")).encode,
    hide_parameters=True,  # errors reach the logs, and parameters hold banks' figures
    pool_size=10,
    max_overflow=10,
    pool_timeout=10,
)


def database_url(settings: Settings) -> URL:
    """Return the URL in the settings, or else that of the data folder's SQLite file."""
    if settings.database_url is None:
        return URL.create("sqlite", database=str(settings.data_dir / "tailwatch.db"))
    try:
        url = _parse(settings.database_url)
    except (ValueError, psycopg.Error):  # their messages can hold the password
        raise ArgumentError("the database's URL cannot be read") from None
    if url.drivername.startswith("postgres"):
        return url.set(drivername="postgresql+psycopg")
    return url


def _parse(text: str) -> URL:
    """Parse a database's URL, which may list several hosts.

    libpq takes `host1:5432,host2:5432`, but SQLAlchemy wants such a list in the query.
    """
    match = _SEVERAL_HOSTS.fullmatch(text)
    if match is None:
        return make_url(text)
    listed = conninfo_to_dict(f"postgresql://{match['hosts']}")
    ports = [port or "5432" for port in str(listed["port"]).split(",")]
    hosts = {"host": str(listed["host"]), "port": ",".join(ports)}
    url = make_url(match["start"] + match["rest"])
    return url.set(query={"target_session_attrs": "read-write", **url.query, **hosts})


def postgresql_engine(url: URL) -> Engine:
    """Return an engine in autocommit, which checks each connection before its use."""
    threshold = str(url.query.get("prepare_threshold", "")).lower()
    if threshold not in ("", "none") and not threshold.isdecimal():
        raise ArgumentError("prepare_threshold is a whole number, or none")
    url = url.difference_update_query(["prepare_threshold", "client_encoding"])
    defaults = {
        name: value for name, value in _TIMEOUTS.items() if name not in url.query
    }
    engine = _engine(
        url, connect_args={"autocommit": True, "client_encoding": "UTF8", **defaults}
    )
    event.listen(engine, "connect", partial(_set_up, threshold), insert=True)
    event.listen(engine, "checkin", _note_use)
    event.listen(engine, "checkout", _check_alive)
    return engine


def _set_up(
    threshold: str, connection: psycopg.Connection[Any], entry: ConnectionPoolEntry
) -> None:
    """Prepare a new PostgreSQL connection, or refuse a database that is not UTF8.

    `threshold` is the URL's `prepare_threshold`, or empty. A pooler carries DateStyle
    and TimeZone from server to server. Other settings are made in each transaction.
    """
    connection.execute("SET DateStyle = 'ISO, MDY'; SET TimeZone = 'UTC'")
    (facts,) = connection.execute(_SERVER_FACTS).fetchall()
    process_id, encoding, synchronous_commit, extra_float_digits = facts
    if encoding != "UTF8":
        connection.close()
        raise Unavailable(
            f"The database's encoding is {encoding}, and names need UTF8. "
            "Make one with `createdb -E UTF8 -T template0`, and move any data into it "
            "with pg_dump."
        )
    # A pooler makes up its own process id.
    is_pooled = process_id != connection.info.backend_pid
    if threshold.isdecimal() and int(threshold) > 0:
        connection.prepare_threshold = int(threshold)
    elif threshold or is_pooled:
        # The URL turns preparing off, or else the next server behind the pooler would
        # not know a prepared statement.
        connection.prepare_threshold = None
    if extra_float_digits < 1 and not is_pooled:
        connection.execute("SET extra_float_digits = 1")
    # A receipt promises that the submission is on disk, so writers must override this.
    entry.info["commits_lazily"] = synchronous_commit == "off"
    _note_use(connection, entry)


def _note_use(_: object, entry: ConnectionPoolEntry) -> None:
    """Record when the connection was last used, for `_check_alive`."""
    entry.info["used"] = time.monotonic()


def _check_alive(
    connection: psycopg.Connection[Any], entry: ConnectionPoolEntry, _: object
) -> None:
    """Make the pool replace a connection that no longer answers.

    One that was just used needs no round trip, unless the server has sent something
    since, as it does to end a connection.
    """
    is_recent = time.monotonic() - entry.info["used"] <= RECENT_SECONDS
    try:
        if not is_recent or _has_news(connection.fileno()):
            connection.execute(";", prepare=False)
    except psycopg.Error as error:
        raise DisconnectionError from error


def _has_news(socket: int) -> bool:
    """Return whether the socket has something to read, or true if we cannot tell."""
    if not hasattr(select, "poll"):
        return True
    waiting = select.poll()
    waiting.register(socket, select.POLLIN)
    return bool(waiting.poll(0))


def sqlite_engine(url: URL) -> Engine:
    """Return an engine in autocommit, with durable commits and foreign keys."""
    engine = _engine(url, connect_args={"isolation_level": None, "timeout": 60})

    @event.listens_for(engine, "connect")
    def configure(connection: sqlite3.Connection, _: object) -> None:
        for pragma in ("journal_mode = WAL", "synchronous = FULL", "foreign_keys = ON"):
            connection.execute(f"PRAGMA {pragma}")
        connection.create_function("lower", 1, _lower, deterministic=True)

    return engine


def _lower(text: str | None) -> str | None:
    """Return the text in lower case, in place of SQLite's own function.

    That one knows only ASCII, so a search would miss "Ölhandel".
    """
    if not text:
        return text
    return text.lower()

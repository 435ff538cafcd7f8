"""Opening connections that behave alike, whatever the server's defaults, and behind a pooler too."""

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
    r"(postgres[\w+]*://(?:[^/]*@)?)([^/?@]*,[^/?@]*)([/?].*|)", re.DOTALL
)
_TIMEOUTS = {"connect_timeout": 2, "tcp_user_timeout": 10_000, "keepalives_idle": 5}
_FACTS = (
    "SELECT pg_backend_pid(), current_setting('server_encoding'), current_setting('synchronous_commit'), "
    "current_setting('extra_float_digits')::int"
)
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
    if settings.database_url is None:
        return URL.create("sqlite", database=str(settings.data_dir / "tailwatch.db"))
    try:
        url = _parse(settings.database_url)
    except (ValueError, psycopg.Error):  # their messages can hold the password
        raise ArgumentError("the database's URL cannot be read") from None
    return (
        url.set(drivername="postgresql+psycopg")
        if url.drivername.startswith("postgres")
        else url
    )


def _parse(text: str) -> URL:
    """libpq takes `host1:5432,host2:5432`, which SQLAlchemy wants in the query."""
    if (match := _SEVERAL_HOSTS.fullmatch(text)) is None:
        return make_url(text)
    listed = conninfo_to_dict(f"postgresql://{match[2]}")
    ports = ",".join(port or "5432" for port in str(listed["port"]).split(","))
    url, hosts = (
        make_url(match[1] + match[3]),
        {"host": str(listed["host"]), "port": ports},
    )
    return url.set(query={"target_session_attrs": "read-write", **url.query, **hosts})


def postgresql_engine(url: URL) -> Engine:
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
    event.listen(
        engine, "checkin", lambda _, entry: entry.info.update(used=time.monotonic())
    )
    event.listen(engine, "checkout", _check_alive)
    return engine


def _set_up(
    threshold: str, connection: psycopg.Connection[Any], entry: ConnectionPoolEntry
) -> None:
    """A pooler carries DateStyle and TimeZone from server to server. The rest is set in each transaction."""
    connection.execute("SET DateStyle = 'ISO, MDY'; SET TimeZone = 'UTC'")
    ((process, encoding, commits, digits),) = connection.execute(_FACTS).fetchall()
    if encoding != "UTF8":
        connection.close()
        raise Unavailable(
            f"The database's encoding is {encoding}, and names need UTF8. Make one with "
            "`createdb -E UTF8 -T template0`, and move any data into it with pg_dump."
        )
    # A pooler makes up its own process id. The next server behind it would not know a prepared statement.
    is_pooled = process != connection.info.backend_pid
    if threshold or is_pooled:
        connection.prepare_threshold = (
            int(threshold) if threshold.isdecimal() else 0
        ) or None
    if digits < 1 and not is_pooled:
        connection.execute("SET extra_float_digits = 1")
    # A receipt promises that the submission is on disk.
    entry.info.update(used=time.monotonic(), commits_lazily=commits == "off")


def _check_alive(
    connection: psycopg.Connection[Any], entry: ConnectionPoolEntry, _: object
) -> None:
    """One that was just used needs no round trip, unless the server has spoken since, as to end it."""
    try:
        if time.monotonic() - entry.info["used"] > RECENT_SECONDS or _has_news(
            connection.fileno()
        ):
            connection.execute(";", prepare=False)
    except psycopg.Error as error:
        raise DisconnectionError from error


def _has_news(socket: int) -> bool:
    if not hasattr(select, "poll"):
        return True
    waiting = select.poll()
    waiting.register(socket, select.POLLIN)
    return bool(waiting.poll(0))


def sqlite_engine(url: URL) -> Engine:
    engine = _engine(url, connect_args={"isolation_level": None, "timeout": 60})

    @event.listens_for(engine, "connect")
    def configure(connection: sqlite3.Connection, _: object) -> None:
        for pragma in ("journal_mode = WAL", "synchronous = FULL", "foreign_keys = ON"):
            connection.execute(f"PRAGMA {pragma}")
        # Its own knows only ASCII, so a search would miss "Ölhandel".
        connection.create_function(
            "lower", 1, lambda text: text and text.lower(), deterministic=True
        )

    return engine

"""PostgreSQL and Redis, where this machine has them."""

import os
import secrets
import shutil
import socket
from contextlib import contextmanager
from functools import cache

import psycopg
import pytest
import redis
from sqlalchemy import make_url

from benchmarks.stack import postgresql_programs

POSTGRESQL = os.environ.get(
    "TEST_POSTGRESQL_URL", "postgresql://postgres@127.0.0.1:5432/postgres"
)
REDIS = os.environ.get("TEST_REDIS_URL", "redis://127.0.0.1:6379/0")


def absent(reason):
    """Skip the test for want of a service, or fail it under TEST_REQUIRE_SERVICES.

    CI sets that, so that a missing service cannot pass for a green build.
    """
    if os.environ.get("TEST_REQUIRE_SERVICES"):
        pytest.fail(reason)
    pytest.skip(reason)


def is_listening(port):
    """Return whether something accepts connections on this local port."""
    try:
        socket.create_connection(("127.0.0.1", port)).close()
    except OSError:
        return False
    return True


@cache
def _has_postgresql():
    try:
        psycopg.connect(POSTGRESQL, connect_timeout=2).close()
    except psycopg.OperationalError:
        return False
    return True


@contextmanager
def postgresql_database(copy_of=None):
    """Yield the URL of a new database, which may copy the one at the URL `copy_of`."""
    if not _has_postgresql():
        absent("PostgreSQL is not at hand (set TEST_POSTGRESQL_URL)")
    name = f"tailwatch_test_{secrets.token_hex(6)}"
    template = "DEFAULT"
    if copy_of:
        template = make_url(copy_of).database
    url = make_url(POSTGRESQL).set(database=name)
    with psycopg.connect(POSTGRESQL, autocommit=True) as admin:
        admin.execute(f"CREATE DATABASE {name} TEMPLATE {template}")
        try:
            yield url.render_as_string(hide_password=False)
        finally:
            admin.execute(f"DROP DATABASE {name} WITH (FORCE)")


@contextmanager
def redis_queue():
    """Yield the settings for a new queue on Redis, and delete it afterwards."""
    client = redis.Redis.from_url(REDIS, socket_connect_timeout=2)
    try:
        client.ping()
    except redis.RedisError:
        absent("Redis is not at hand (set TEST_REDIS_URL)")
    name = f"tailwatch-test-{secrets.token_hex(6)}"
    try:
        yield {"broker_url": REDIS, "broker_queue": name}
    finally:
        client.delete(name, f"_kombu.binding.{name}")


def program(name):
    """Return the path of an installed program. Debian keeps some off a user's path."""
    path = shutil.which(name) or shutil.which(name, path="/usr/sbin")
    if not path:
        absent(f"{name} is not installed")
    return path


def need_server_programs():
    """Skip the test unless it can start a PostgreSQL and a Redis of its own."""
    if not (postgresql_programs() and shutil.which("redis-server")):
        absent("the PostgreSQL and Redis server programs are not installed")

"""PostgreSQL and Redis, where this machine has them."""

import os
import secrets
import shutil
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
    """CI sets TEST_REQUIRE_SERVICES, so that a missing service cannot pass for a green build."""
    (pytest.fail if os.environ.get("TEST_REQUIRE_SERVICES") else pytest.skip)(reason)


@cache
def _has_postgresql():
    try:
        psycopg.connect(POSTGRESQL, connect_timeout=2).close()
    except psycopg.OperationalError:
        return False
    return True


@contextmanager
def postgresql_database(copy_of=None):
    if not _has_postgresql():
        absent("PostgreSQL is not at hand (set TEST_POSTGRESQL_URL)")
    name = f"tailwatch_test_{secrets.token_hex(6)}"
    with psycopg.connect(POSTGRESQL, autocommit=True) as admin:
        admin.execute(
            f"CREATE DATABASE {name} TEMPLATE {make_url(copy_of).database if copy_of else 'DEFAULT'}"
        )
        try:
            yield (
                make_url(POSTGRESQL)
                .set(database=name)
                .render_as_string(hide_password=False)
            )
        finally:
            admin.execute(f"DROP DATABASE {name} WITH (FORCE)")


@contextmanager
def redis_queue():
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
    """Debian keeps some off a user's path."""
    return (
        shutil.which(name)
        or shutil.which(name, path="/usr/sbin")
        or absent(f"{name} is not installed")
    )


def need_server_programs():
    """For tests that start a PostgreSQL and a Redis of their own."""
    if not (postgresql_programs() and shutil.which("redis-server")):
        absent("the PostgreSQL and Redis server programs are not installed")

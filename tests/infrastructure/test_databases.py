"""PostgreSQL as operators have it: PgBouncer, other defaults, and several hosts."""

import os
from concurrent.futures import ThreadPoolExecutor

import pytest
from sqlalchemy import text

from app.settings import Settings
from app.storage.engines import database_url
from benchmarks.processes import Process, free_port, until
from tests.services import is_listening, program
from tests.world import P, quiet_days

pytestmark = pytest.mark.server

OTHER_DEFAULTS = {
    "DateStyle": "German",
    "TimeZone": "Asia/Tokyo",
    "default_transaction_isolation": "repeatable read",
    "client_encoding": "LATIN1",
    "synchronous_commit": "off",
    "extra_float_digits": "-3",
    "bytea_output": "escape",
}


@pytest.fixture(scope="module")
def pooler(stack):
    """The port of a PgBouncer in transaction mode.

    It takes a few servers in turn, so that a client keeps changing its server.
    """
    port = free_port()
    file = stack.folder / "pgbouncer.ini"
    file.write_text(
        "[databases]\n"
        f"* = host=127.0.0.1 port={stack.postgres.port} user=tailwatch\n"
        "[pgbouncer]\n"
        "listen_addr = 127.0.0.1\n"
        f"listen_port = {port}\n"
        "unix_socket_dir =\n"
        "auth_type = any\n"
        "pool_mode = transaction\n"
        "default_pool_size = 4\n"
        "server_round_robin = 1\n"
    )
    owner = {}
    if os.geteuid() == 0:
        owner["user"] = "postgres"  # PgBouncer refuses to run as root
    with Process(
        [program("pgbouncer"), str(file)], stack.folder / "pgbouncer.log", **owner
    ):
        until(lambda: is_listening(port), "PgBouncer")
        yield port


@pytest.mark.parametrize("way", ["direct", "pooled", "several_hosts"])
def test_submissions_race_on_a_database_with_other_defaults(
    stack, pooler, make_world, way
):
    own = f"127.0.0.1:{stack.postgres.port}"
    stack.postgres.create(way)
    stack.postgres.administer(
        *(f"ALTER DATABASE {way} SET {k} = '{v}'" for k, v in OTHER_DEFAULTS.items())
    )
    hosts = {
        "direct": own,
        "pooled": f"127.0.0.1:{pooler}",
        "several_hosts": f"127.0.0.1:{free_port()},{own}",
    }
    world = make_world(database_url=f"postgresql://tailwatch@{hosts[way]}/{way}")
    world.bank.put(P, json={"name": "Łódź"}).raise_for_status()
    days = quiet_days(40, exceptions=[3])
    with ThreadPoolExecutor(4) as pool:
        assert set(pool.map(lambda day: world.submit([day]).status_code, days)) == {202}
    world.work()
    verdict = world.verdict()
    assert verdict["to"] == "2024-12-31"
    assert verdict["days"] == 40
    assert verdict["regulatory"]["exceptions"] == 1
    assert world.viewer.get("/v1/portfolios").json()["items"][0]["name"] == "Łódź"
    with world.service.db.write() as session:
        assert session.scalar(text("SHOW synchronous_commit")) == "on"
        prepares = session.connection().connection.prepare_threshold is not None
        assert prepares == (way != "pooled")


def test_preparing_can_be_turned_off_in_the_url(stack, make_world):
    world = make_world(
        database_url=stack.postgres.create("unprepared") + "?prepare_threshold=0"
    )
    with world.service.db.read() as session:
        assert session.connection().connection.prepare_threshold is None


def test_a_connection_that_was_just_ended_is_replaced_unseen(stack, make_world):
    world = make_world(database_url=stack.postgres.create("ended"))
    stack.postgres.administer(
        "SELECT pg_terminate_backend(pid, 5000) FROM pg_stat_activity "
        "WHERE datname = 'ended'"
    )
    assert world.submit(quiet_days(1)).status_code == 202


@pytest.mark.parametrize("encoding", ["LATIN1", "SQL_ASCII"])
def test_another_encoding_is_refused_in_one_line(stack, command, encoding):
    stack.postgres.administer(
        f"CREATE DATABASE {encoding} ENCODING '{encoding}' "
        "LOCALE 'C' TEMPLATE template0"
    )
    ended = command("migrate", database_url=stack.postgres.url(encoding.lower()))
    assert ended.returncode == 4
    assert len(ended.stderr.splitlines()) == 1
    assert f"encoding is {encoding}" in ended.stderr


def test_a_role_that_may_not_create_tables_is_told_so_in_one_line(stack, command):
    url = stack.postgres.create("foreign_owned")
    stack.postgres.administer(
        "CREATE ROLE guest LOGIN",
        "REVOKE CREATE ON SCHEMA public FROM public",
        database="foreign_owned",
    )
    ended = command("migrate", database_url=url.replace("tailwatch@", "guest@"))
    assert ended.returncode == 1
    assert len(ended.stderr.splitlines()) == 1
    assert "GRANT CREATE ON SCHEMA public" in ended.stderr


def test_a_url_that_cannot_be_read_does_not_show_its_password(command):
    ended = command("migrate", database_url="postgresql://me:hush@127.0.0.1:port/name")
    assert ended.returncode == 2
    assert "hush" not in ended.stderr
    assert len(ended.stderr.splitlines()) == 1


@pytest.mark.parametrize(
    ("hosts", "expected"),
    [("127.0.0.1:1", "127.0.0.1"), ("127.0.0.1:1,[::1]", "127.0.0.1,::1")],
)
def test_a_comma_in_a_password_is_no_list_of_hosts(hosts, expected):
    url = database_url(Settings(database_url=f"postgresql://me:a,b@{hosts}/name"))
    assert url.password == "a,b"
    assert (url.host or url.query["host"]) == expected

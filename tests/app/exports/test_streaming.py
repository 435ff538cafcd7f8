"""A stream that is slow, that is left, or that fails halfway."""

import asyncio
import io
import json
import zlib

import httpx
import pandas as pd
import pytest

from app.exports import observations, streaming
from app.storage.database import insert_rows
from benchmarks.stack import own_stack
from tailwatch.client import Unreachable
from tests.wires import answered_by
from tests.world import quiet_days


@pytest.fixture
def three(lite, monkeypatch):
    """A world with three portfolios, whose days are sent a line at a time."""
    monkeypatch.setattr(streaming, "CHUNK_CHARACTERS", 1)
    for name in ("a", "b", "c"):
        lite.bank.put(f"/v1/banks/acme/portfolios/{name}", json={})
        lite.submit(quiet_days(3), portfolio=name).raise_for_status()
    return lite


def serve(world, on_message, method="GET"):
    """Ask for the observations, and pass on each message that a server would get."""
    scope = {
        "type": "http",
        "asgi": {"spec_version": "2.4"},
        "method": method,
        "path": "/v1/observations.csv",
        "query_string": b"",
        "headers": [
            (b"authorization", f"Bearer {world.keys['viewer']}".encode()),
            (b"accept-encoding", b"gzip"),
        ],
    }

    async def send(message):
        on_message(message)

    asyncio.run(world.app(scope, asyncio.Queue().get, send))


def break_the_database_after(reads, monkeypatch):
    load_days = observations.load_days
    turns = iter(range(reads))

    def load_or_fail(*arguments):
        if next(turns, None) is None:
            raise RuntimeError("The disk is gone")
        return load_days(*arguments)

    monkeypatch.setattr(observations, "load_days", load_or_fail)


def test_each_compressed_chunk_can_be_read_at_once(three):
    messages = []
    serve(three, messages.append)
    unzip = zlib.decompressobj(wbits=31).decompress
    lines = [unzip(message["body"]).count(b"\n") for message in messages[1:]]
    assert lines[:10] == [1] * 10


def test_no_connection_is_held_while_the_client_reads(three):
    pool = three.service.db.engine.pool
    held = []
    serve(three, lambda _: held.append(pool.checkedout()))
    assert len(held) > 10
    assert set(held) == {0}


def test_head_does_not_read_the_table(three, monkeypatch):
    break_the_database_after(0, monkeypatch)
    messages = []
    serve(three, messages.append, "HEAD")
    assert messages[0]["status"] == 200


def test_a_failure_halfway_does_not_look_like_a_whole_file(three, monkeypatch):
    break_the_database_after(2, monkeypatch)
    messages = []
    with pytest.raises(RuntimeError, match="The disk is gone"):
        serve(three, messages.append)
    assert all(message["more_body"] for message in messages[1:])
    sent = b"".join(message["body"] for message in messages[1:])
    saved = zlib.decompressobj(wbits=31).decompress(sent)
    assert saved.decode().endswith("\r\n" + streaming.INCOMPLETE)
    with pytest.raises(pd.errors.ParserError):
        pd.read_csv(io.BytesIO(saved))
    behind_a_proxy = answered_by(lambda _: httpx.Response(200, content=saved))
    with pytest.raises(Unreachable, match="did not arrive whole"):
        behind_a_proxy.observations()


@pytest.mark.server
def test_a_real_server_breaks_the_connection_after_a_failure():
    content = json.dumps({"observations": quiet_days(1000)}).encode()
    with own_stack() as stack:
        site = stack.embedded()
        site.use_suite({"method": "kupiec"})
        site.admin.create_bank("acme", "Acme")
        for name in ("a", "b"):
            site.admin.register_portfolio("acme", name)
        site.admin.submit("acme", content, portfolio="a")
        with site.service.db.write() as session:
            columns = ("portfolio", "revision", "date", "fields")
            insert_rows(session, "days", columns, [(2, 0, "2024-01-02", "damaged")])
        headers = {"Authorization": f"Bearer {site.key}"}
        with pytest.raises(httpx.RemoteProtocolError):
            httpx.get(
                f"{site.url}/v1/observations.csv", headers=headers, trust_env=False
            )

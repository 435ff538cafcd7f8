"""One bank's requests take turns, and leave room for the other banks."""

import asyncio
from concurrent.futures import ThreadPoolExecutor

import pytest

from app.access import OPERATOR
from app.api import in_flight
from app.api.gate import Gate
from app.api.in_flight import InFlight
from app.records.portfolios import find_portfolio
from app.settings import Settings
from benchmarks.processes import until
from tailwatch.problems import TooMany
from tests.world import SUBMISSIONS, P

DAY = b"date,pnl,var_99\n2024-03-01,-1.5,3\n"
DOWNLOAD = {
    "type": "http.response.start",
    "headers": [(b"content-disposition", b"attachment")],
}
PART = {"type": "http.response.body", "body": b"x", "more_body": True}


def lines_of(world):
    layer = world.app.middleware_stack
    while not isinstance(layer, Gate):
        layer = layer.app
    return layer.in_flight


async def take_all(message):
    """Stand for a client that reads at once."""


async def take_nothing(message):
    """Stand for a client that stops reading after the headers."""
    if message is PART:
        await asyncio.Event().wait()


@pytest.mark.server
def test_thirty_dry_runs_behind_a_lock_leave_room_for_another_bank(
    store_factory, migrated, make_world
):
    world = make_world(**store_factory("postgresql", migrated("postgresql")))
    clients = [world.bank, world.holder("bank", "acme")] * 15
    params = {"portfolio": "equities", "dry_run": True}
    line = lines_of(world).writes["acme"]
    with ThreadPoolExecutor(30) as pool:
        with world.service.db.write() as session:
            find_portfolio(session, OPERATOR, "acme", "equities", lock=True)
            sent = [
                pool.submit(client.post, SUBMISSIONS, params=params, content=DAY)
                for client in clients
            ]
            until(lambda: line.waiting == 28, "all but two to wait")
            assert world.service.db.engine.pool.checkedout() <= 3
            other = world.rival.post(
                "/v1/banks/rival/submissions?portfolio=rates&register=true", content=DAY
            )
            assert other.status_code == 202
            assert world.bank.get(P).status_code == 200
        assert {each.result().status_code for each in sent} == {200}


def test_a_long_wait_is_refused_and_stores_nothing(make_world, tmp_path):
    world = make_world(data_dir=tmp_path, max_bank_writes=1, max_bank_wait_seconds=0.01)
    turn = lines_of(world).writes["acme"].turn(0, take_all)
    with world.bank.portal.wrap_async_context_manager(turn):
        refused = world.submit(DAY)
    assert refused.status_code == 429
    assert refused.headers["retry-after"] == "1"
    assert "TAILWATCH_MAX_BANK_WAIT_SECONDS" in refused.json()["detail"]
    assert world.stored() == []
    assert world.submit(DAY).status_code == 202


def test_a_refused_request_gives_back_its_turn(lite):
    for _ in range(6):
        assert lite.submit(b"nonsense").status_code == 422
        assert lite.bank.get(f"{P}-unknown").status_code == 404


@pytest.mark.parametrize(
    "limit", [{"max_bank_waiting": 1}, {"max_submission_bytes": 50}], ids=str
)
def test_a_full_line_refuses_at_once(limit):
    async def scenario():
        line = InFlight(Settings(max_bank_writes=1, **limit)).writes["acme"]
        await line.wait_for_turn(100)
        second = asyncio.create_task(line.wait_for_turn(100))
        await asyncio.sleep(0)
        (name,) = limit
        with pytest.raises(TooMany, match=name.upper()):
            await line.wait_for_turn(100)
        line.turns.release()
        await second

    asyncio.run(scenario())


def test_a_stalled_download_holds_no_turn_and_gives_back_none_twice():
    lines = InFlight(Settings(max_bank_reads=1, max_bank_wait_seconds=1))

    async def download():
        async with lines.reads["acme"].turn(0, take_nothing) as send:
            await send(DOWNLOAD)
            await send(PART)

    async def scenario():
        stalled = asyncio.create_task(download())
        await asyncio.sleep(0)
        async with lines.reads["acme"].turn(0, take_all) as send:
            await send(DOWNLOAD)
            await send(PART)
            stalled.cancel()
            await asyncio.wait([stalled])
            assert lines.reads["acme"].turns.locked()
        assert not lines.reads["acme"].turns.locked()

    asyncio.run(scenario())


def test_a_preview_whose_client_has_stalled_loses_its_turn(monkeypatch):
    monkeypatch.setattr(in_flight, "STALLED_SECONDS", 0.01)
    lines = InFlight(Settings(max_bank_writes=1))

    async def preview():
        async with lines.writes["acme"].turn(0, take_nothing) as send:
            await send(PART)

    with pytest.raises(TimeoutError):
        asyncio.run(preview())
    assert not lines.writes["acme"].turns.locked()

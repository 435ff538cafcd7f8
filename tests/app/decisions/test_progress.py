"""A dry run that streams its progress."""

import asyncio
import json
import time

import pytest

from app.decisions import effects, progress
from tailwatch.schemas.protocol import NDJSON
from tests.wires import AMBER_DAYS, lines_of
from tests.world import P

STREAM = {"Accept": NDJSON}
RULING = {"from": "2024-03-01", "to": "2024-03-31", "reason": "why", "dry_run": True}


def add_desks(world, count):
    for number in range(count):
        world.bank.put(f"{P}{number}", json={}).raise_for_status()


def stream_ruling(world, headers=STREAM, **fields):
    return world.supervisor.post("/v1/rulings", json=RULING | fields, headers=headers)


def test_progress_comes_first_and_then_the_usual_answer(world, monkeypatch):
    monkeypatch.setattr(progress, "SECONDS_BETWEEN_LINES", 0)
    world.settle(AMBER_DAYS)
    add_desks(world, 2)
    response = stream_ruling(world)
    *steps, last = lines_of(response)
    assert response.status_code == 200
    assert response.headers["content-type"] == NDJSON
    assert steps == [{"progress": {"done": done, "total": 3}} for done in (1, 2, 3)]
    usual = stream_ruling(world, headers={}).json()
    made_up = {"id": None, "at": None}
    assert last["answer"] | made_up == usual | made_up


@pytest.mark.parametrize(
    ("fields", "status"), [({"banks": ["nobody"]}, 404), ({"to": "soon"}, 422)]
)
def test_a_fault_in_the_request_is_an_ordinary_problem(lite, fields, status):
    response = stream_ruling(lite, **fields)
    assert response.status_code == status
    assert response.headers["content-type"] == "application/problem+json"


@pytest.mark.parametrize("accept", ["*/*", "application/json", f"{NDJSON}; q=0"])
def test_only_a_caller_who_asks_gets_a_stream(lite, accept):
    response = stream_ruling(lite, {"Accept": accept})
    assert response.headers["content-type"] == "application/json"


def test_a_real_decision_is_never_a_stream(lite):
    assert stream_ruling(lite, dry_run=False).json()["covered"] == 1


def test_an_error_on_the_way_ends_the_stream_with_a_problem(world, monkeypatch):
    monkeypatch.setattr(effects, "_effect", lambda *_: 1 / 0)
    (line,) = lines_of(stream_ruling(world))
    assert line["problem"]["status"] == 500
    assert world.service.db.engine.pool.checkedout() == 0


async def leave_after_the_first_line(world):
    """Ask for a stream, hang up, and return the lines and the connections in use."""
    waiting = [{"type": "http.request", "body": json.dumps(RULING).encode()}]
    lines = []
    has_a_line = asyncio.Event()

    async def receive():
        if waiting:
            return waiting.pop()
        await has_a_line.wait()
        return {"type": "http.disconnect"}

    async def send(message):
        if message.get("body"):
            lines.append(json.loads(message["body"]))
            has_a_line.set()

    headers = [
        (b"authorization", f"Bearer {world.keys['supervisor']}".encode()),
        (b"accept", NDJSON.encode()),
    ]
    scope = {"type": "http", "method": "POST", "path": "/v1/rulings"}
    await world.app(scope | {"query_string": b"", "headers": headers}, receive, send)
    return lines, world.service.db.engine.pool.checkedout()


def test_a_caller_who_leaves_stops_the_work_and_frees_the_session(world, monkeypatch):
    add_desks(world, 9)
    monkeypatch.setattr(progress, "SECONDS_BETWEEN_LINES", 0)
    monkeypatch.setattr(effects, "_effect", lambda *_: time.sleep(0.05))
    lines, connections_in_use = asyncio.run(leave_after_the_first_line(world))
    assert 0 < len(lines) < 10
    assert connections_in_use == 0

"""A POST with an Idempotency-Key makes its change once, however often it is sent."""

from concurrent.futures import ThreadPoolExecutor

import pytest
from sqlalchemy import select
from sqlalchemy.exc import OperationalError

from app.jobs.upkeep import upkeep
from app.storage.tables.replies import Reply
from tests.world import P, quiet_days

DAYS = quiet_days(60, exceptions=[5])
CASE = f"{P}/exceptions/{DAYS[5]['date']}"
RULING = {"from": "2024-10-01", "to": "2024-10-31", "reason": "why"}
KEY = {"Idempotency-Key": "once"}
POSTS = [
    ("/v1/rulings", RULING),
    ("/v1/banks", {"id": "new", "name": "New"}),
    ("/v1/keys", {"role": "viewer"}),
    (f"{CASE}/disregard", {"reason": "why"}),
    (f"{CASE}/explanation", {"text": "A shock"}),
    (f"{P}/withdrawals", {"from": "2024-12-31", "to": "2024-12-31", "reason": "why"}),
    (f"{P}/runs", {"seed": 1}),
]


def rulings(world):
    return world.admin.get("/v1/rulings").json()["items"]


@pytest.mark.parametrize(("path", "body"), POSTS)
def test_twins_sent_at_once_all_get_the_one_reply(world, path, body):
    world.settle(DAYS)
    before = len(world.admin.get("/v1/audit").json()["items"])
    with ThreadPoolExecutor(4) as pool:
        sent = [
            pool.submit(world.admin.post, path, json=body, headers=KEY)
            for _ in range(4)
        ]
    answers = [each.result().raise_for_status() for each in sent]
    assert len({answer.content for answer in answers}) == 1
    firsts = [each for each in answers if "idempotent-replayed" not in each.headers]
    assert len(firsts) == 1
    entries = world.admin.get("/v1/audit").json()["items"]
    kinds = [entry["type"] for entry in entries[: len(entries) - before]]
    assert len(kinds) == len(set(kinds))


def test_a_key_serves_one_request_of_one_caller(lite):
    lite.admin.post("/v1/rulings", json=RULING, headers=KEY).raise_for_status()
    other = RULING | {"to": "2024-12-31"}
    assert lite.admin.post("/v1/rulings", json=other, headers=KEY).status_code == 409
    lite.supervisor.post("/v1/rulings", json=other, headers=KEY).raise_for_status()
    assert len(rulings(lite)) == 2


@pytest.mark.parametrize("first", [{"dry_run": True}, {"banks": ["nobody"]}])
def test_a_dry_run_or_a_refusal_leaves_the_key_free(lite, first):
    lite.admin.post("/v1/rulings", json=RULING | first, headers=KEY)
    assert lite.admin.post("/v1/rulings", json=RULING, headers=KEY).status_code == 201


def test_a_key_that_is_too_long_is_refused(lite):
    headers = {"Idempotency-Key": "x" * 201}
    answer = lite.admin.post("/v1/rulings", json=RULING, headers=headers)
    assert answer.status_code == 422
    assert rulings(lite) == []


def test_a_stored_reply_does_not_give_away_a_new_key(lite):
    issued = lite.admin.post("/v1/keys", json={"role": "admin"}, headers=KEY).json()
    with lite.service.db.read() as session:
        content = session.scalars(select(Reply.content)).one()
    assert issued["key"].encode() not in content


def test_a_change_whose_reply_was_lost_is_not_made_again(lite, monkeypatch):
    def fail(*arguments):
        raise OperationalError("UPDATE", None, Exception("gone"))

    monkeypatch.setattr("app.api.repeats.store_reply", fail)
    monkeypatch.setattr("app.api.repeats.PATIENCE_SECONDS", 0)
    assert lite.admin.post("/v1/rulings", json=RULING, headers=KEY).status_code == 201
    again = lite.admin.post("/v1/rulings", json=RULING, headers=KEY)
    assert "has made its change already" in again.json()["detail"]
    assert len(rulings(lite)) == 1


def test_a_reply_is_forgotten_after_a_week(lite, set_clock):
    for day, count in [("2025-01-01", 1), ("2025-01-07", 1), ("2025-01-09", 2)]:
        set_clock(day)
        upkeep(lite.service)
        lite.admin.post("/v1/rulings", json=RULING, headers=KEY).raise_for_status()
        assert len(rulings(lite)) == count


def test_every_post_documents_the_header(lite):
    for path, operations in lite.nobody.get("/openapi.json").json()["paths"].items():
        if "post" in operations:
            names = [each["name"].lower() for each in operations["post"]["parameters"]]
            assert "idempotency-key" in names, path


@pytest.mark.parametrize(("path", "body"), POSTS)
def test_a_dry_run_in_the_query_is_never_carried_out(lite, path, body):
    lite.settle(DAYS)
    before = lite.admin.get("/v1/audit").json()
    answer = lite.admin.post(path, json=body, params={"dry_run": True})
    assert answer.status_code in (200, 422)
    assert lite.admin.get("/v1/audit").json() == before
    assert lite.work() == 0

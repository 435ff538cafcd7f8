import threading
import time
from concurrent.futures import ThreadPoolExecutor

import pytest

from app.records.events import record_event
from app.storage.database import before_commit
from tailwatch.schemas.events import EventKind
from tests.world import P, quiet_days

DAYS = quiet_days(41)


@pytest.mark.parametrize(
    "path", [f"{P}/verdicts/latest", f"{P}/verdicts", "/v1/verdicts", "run"]
)
def test_an_etag_holds_until_the_answer_changes(world, path):
    receipt = world.settle(DAYS[:40])
    path = f"/v1/runs/{receipt['runs'][0]['id']}" if path == "run" else path
    known = {"If-None-Match": world.viewer.get(path).headers["etag"]}
    again = world.viewer.get(path, headers=known)
    assert (again.status_code, again.content, again.headers["etag"]) == (
        304,
        b"",
        known["If-None-Match"],
    )
    assert (
        world.viewer.get(
            path, headers={"If-None-Match": f'"x", W/{known["If-None-Match"]}'}
        ).status_code
        == 304
    )
    world.submit(DAYS[40:])
    changed = world.viewer.get(path, headers=known)
    assert (changed.status_code, '"stale":true' in changed.text) == (200, True)


def test_a_known_etag_opens_no_door(world):
    world.settle(DAYS)
    path = f"{P}/verdicts/latest"
    known = {"If-None-Match": world.viewer.get(path).headers["etag"]}
    world.admin.delete(f"/v1/keys/{world.viewer.get('/v1/me').json()['key_id']}")
    world.admin.post(
        f"/v1/keys/{world.supervisor.get('/v1/me').json()['key_id']}/rotate",
        json={"overlap_hours": 0},
    )
    callers = (world.bank, world.rival, world.viewer, world.supervisor, world.nobody)
    assert [caller.get(path, headers=known).status_code for caller in callers] == [
        304,
        404,
        401,
        401,
        401,
    ]


def test_polls_that_come_together_each_get_their_own_answer(world, monkeypatch):
    world.settle(DAYS)
    path = f"{P}/verdicts/latest"
    known = {"If-None-Match": world.viewer.get(path).headers["etag"]}
    monkeypatch.setattr(
        "app.api.gate.authenticate", lambda *_: 1 / 0
    )  # a poll that takes the long way: 500
    with ThreadPoolExecutor(8) as pool:
        answers = pool.map(
            lambda caller: caller.get(path, headers=known),
            [world.bank, world.rival] * 50,
        )
        assert [answer.status_code for answer in answers] == [304, 500] * 50


def test_a_poll_that_cannot_be_answered_quickly_is_left_to_the_route(lite, monkeypatch):
    lite.settle(DAYS)
    path = f"{P}/verdicts/latest"
    known = {"If-None-Match": lite.viewer.get(path).headers["etag"]}
    monkeypatch.setattr("app.api.polling._SHOWN", None)
    assert lite.viewer.get(path, headers=known).status_code == 304


def test_the_feed_skips_nothing_under_concurrent_writers(world):
    def write(number):
        with world.service.db.write() as session:
            record_event(session, EventKind.RUN_DONE, n=number)
            # Some dawdle with a number drawn.
            before_commit(session, lambda: time.sleep(0.02 * (number % 4 == 0)))

    seen, cursor, done = (
        [],
        world.viewer.get("/v1/events").json()["next"],
        threading.Event(),
    )
    with ThreadPoolExecutor(7) as pool:
        pool.submit(lambda: (list(pool.map(write, range(120))), done.set()))
        for _ in range(5000):
            last = done.is_set()
            feed = world.viewer.get(
                "/v1/events", params={"after": cursor, "limit": 1000}
            ).json()
            seen, cursor = (
                seen + [event["data"]["n"] for event in feed["items"]],
                feed["next"],
            )
            if last:
                break
    assert sorted(seen) == list(range(120))


def test_the_feed_tells_of_a_change_of_light(lite):
    lite.settle(DAYS[:39])
    cursor = lite.bank.get("/v1/events").json()["next"]
    lite.settle([day | {"pnl": -99.0} for day in DAYS[39:]])
    events = lite.bank.get("/v1/events", params={"after": cursor}).json()["items"]
    events = [event for event in events if not event["type"].endswith(".overdue")]
    kinds = [
        "submission.accepted",
        *["exception.occurred"] * 2,
        *["verdict.changed"] * 2,
    ]
    assert [event["type"] for event in events] == kinds
    assert (
        events[3]["data"].items()
        >= {"period": "latest", "previous_light": "green", "light": "red"}.items()
    )


def test_only_the_configured_origins_may_read(make_world, tmp_path):
    world = make_world(
        data_dir=tmp_path, cors_origins="https://a.example, https://b.example"
    )
    asks = {
        "Access-Control-Request-Method": "GET",
        "Access-Control-Request-Headers": "authorization,if-none-match",
    }
    statuses = [
        world.nobody.options(
            "/v1/verdicts", headers=asks | {"Origin": f"https://{x}.example"}
        ).status_code
        for x in "bc"
    ]
    headers = world.viewer.get(
        "/v1/verdicts", headers={"Origin": "https://a.example"}
    ).headers
    assert (statuses, "ETag" in headers["access-control-expose-headers"]) == (
        [200, 400],
        True,
    )
    assert "access-control-allow-credentials" not in headers

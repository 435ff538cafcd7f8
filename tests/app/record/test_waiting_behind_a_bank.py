"""A supervisor who waits behind one bank's long request holds up no other bank."""

from concurrent.futures import ThreadPoolExecutor

import pytest
from sqlalchemy import text

from app.access import OPERATOR
from app.records.portfolios import find_portfolio
from benchmarks.processes import until
from tests.world import quiet_days

pytestmark = pytest.mark.server

DAYS = quiet_days(30, exceptions=[5])
LOSS = DAYS[5]["date"]
CASES = [
    {"bank": bank, "portfolio": "equities", "date": LOSS} for bank in ("acme", "rival")
]
WAITING = text(
    "SELECT count(*) FROM pg_stat_activity "
    "WHERE datname = current_database() AND wait_event_type = 'Lock'"
)


def rule_on_dates(world):
    ruling = {"from": LOSS, "to": LOSS, "reason": "A crisis"}
    return world.supervisor.post("/v1/rulings", json=ruling)


def disregard_one_day(world):
    path = f"/v1/banks/rival/portfolios/equities/exceptions/{LOSS}/disregard"
    return world.supervisor.post(path, json={"reason": "A crisis"})


def accept_both(world):
    return world.supervisor.post("/v1/exceptions/accept", json={"exceptions": CASES})


def mark_both_as_seen(world):
    items = [item["id"] for item in world.work_items() if item["dismissable"]]
    return world.supervisor.post("/v1/worklist/dismiss", json={"items": items})


def someone_waits(world):
    with world.service.db.read() as session:
        return session.scalar(WAITING)


@pytest.mark.parametrize(
    "act", [rule_on_dates, disregard_one_day, accept_both, mark_both_as_seen]
)
def test_another_bank_submits_meanwhile(store_factory, migrated, make_world, act):
    world = make_world(**store_factory("postgresql", migrated("postgresql")))
    world.submit(DAYS[:-1]).raise_for_status()
    world.rival.post(
        "/v1/banks/rival/submissions?portfolio=equities&register=true",
        json={"observations": DAYS},
    ).raise_for_status()
    world.work()
    explanation = {"exceptions": CASES, "text": "A gap"}
    world.admin.post("/v1/exceptions/explanation", json=explanation).raise_for_status()
    with ThreadPoolExecutor(2) as pool:
        with world.service.db.write() as session:
            find_portfolio(session, OPERATOR, "rival", "equities", lock=True)
            acting = pool.submit(act, world)
            until(lambda: someone_waits(world), "the supervisor to wait")
            daily = pool.submit(world.submit, DAYS[-1:])
            assert daily.result(timeout=20).status_code == 202
            assert not acting.done()
        assert acting.result().is_success

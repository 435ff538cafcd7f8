from datetime import timedelta

import pytest
from sqlalchemy import func, select

import backtests
from app.jobs import job, queue
from app.jobs.work import perform
from app.storage.tables.runs import Computation
from tailwatch.days.clock import now
from tests.world import P, quiet_days

KUPIEC = {"tests": [{"method": "kupiec", "params": {"level": 0.99}}]}


@pytest.fixture
def skip_time(monkeypatch):
    offset = [timedelta()]
    monkeypatch.setattr("app.jobs.queue.now", lambda: now() + offset[0])

    def skip(seconds):
        offset[0] += timedelta(seconds=seconds)

    return skip


def complete(world, run):
    return job.finish(world.service, run, perform(world.service, run, lambda _: None))


def read(world, run_id):
    return world.viewer.get(f"/v1/runs/{run_id}").json()


def test_chosen_tests_or_a_chosen_seed_make_no_verdict(world):
    world.settle(quiet_days(250, exceptions=range(10)))
    verdict = world.verdict()
    ids = [
        world.bank.post(f"{P}/runs", json=body).json()["id"]
        for body in (KUPIEC, {"seed": 5})
    ]
    assert (read(world, ids[0])["status"], read(world, ids[0])["results"]) == (
        "queued",
        [],
    )
    world.work()
    chosen, seeded = (read(world, run_id) for run_id in ids)
    assert (
        chosen["status"],
        chosen["progress"],
        chosen["verdict"],
        seeded["verdict"],
    ) == (
        "done",
        1,
        None,
        None,
    )
    assert chosen["results"][0]["details"]["exceptions"] == 10
    assert (seeded["seed"], seeded["engine_version"]) == (5, backtests.ENGINE_VERSION)
    assert world.verdict() == verdict


def test_wrong_tests_are_all_named_at_once(lite):
    lite.settle(quiet_days(5))
    tests = [
        {"method": "kupiek"},
        {"method": "kupiec"},
        {"method": "kupiec", "params": {"level": 99}},
    ]
    faults = lite.bank.post(f"{P}/runs", json={"tests": tests}).json()["errors"]
    assert [fault["field"] for fault in faults] == ["tests.0", "tests.2"]


def test_the_same_work_is_done_once(world, monkeypatch):
    calls, real = [], backtests.run
    monkeypatch.setattr(
        backtests, "run", lambda *a, **k: calls.append(1) or real(*a, **k)
    )
    receipt = world.settle(quiet_days(40))
    assert (len(receipt["runs"]), len(calls)) == (
        2,
        1,
    )  # `latest` and the open quarter share their days
    assert world.bank.post(f"{P}/runs", json={}).json()["id"] == world.verdict()["run"]
    assert (
        len({world.bank.post(f"{P}/runs", json=KUPIEC).json()["id"] for _ in range(3)})
        == 1
    )


def test_two_workers_never_hold_the_same_work(world):
    world.submit(quiet_days(40))
    first = queue.claim(world.service)
    assert queue.claim(world.service) is None
    complete(world, first)
    assert queue.claim(world.service).work == first.work


def test_a_worker_that_outlives_its_lease_cannot_finish(world, skip_time):
    world.submit(quiet_days(40))
    slow = queue.claim(world.service)
    queue.reconcile(world.service)
    assert read(world, slow.id)["status"] == "running"
    skip_time(31)
    queue.reconcile(world.service)
    second = queue.claim(world.service)
    assert second.id == slow.id
    assert not queue.renew(world.service, slow, 0.5)
    assert not complete(world, slow)
    assert complete(world, second)
    assert (read(world, slow.id)["attempts"], world.verdict()["run"]) == (2, slow.id)


def test_an_old_run_that_finishes_after_a_newer_one_only_joins_the_history(world):
    days = quiet_days(41)
    world.submit(days[:40])
    old = queue.claim(world.service)
    world.settle(days[40:])
    current = world.verdict()
    assert complete(world, old)
    assert world.verdict() == current
    assert [
        v["days"]
        for v in world.viewer.get(f"{P}/verdicts/latest/history").json()["items"]
    ] == [41, 40]


def test_a_run_that_keeps_crashing_fails_with_its_reason_and_can_be_asked_for_again(
    world, skip_time, monkeypatch
):
    run_id = world.submit(quiet_days(40)).json()["runs"][0]["id"]
    with monkeypatch.context() as patch:
        patch.setattr(job, "perform", lambda *_: 1 / 0)
        for _ in range(8):
            world.work()
            skip_time(60)
    run = read(world, run_id)
    assert (run["status"], run["attempts"]) == ("failed", 5)
    assert "ZeroDivisionError" in run["error"]
    assert (
        "ZeroDivisionError" in world.viewer.get(f"{P}/verdicts/latest").json()["detail"]
    )
    assert world.supervisor.post(f"{P}/runs", json={}).json()["id"] != run_id
    world.work()
    assert not world.verdict()["stale"]


def test_a_shutdown_gives_the_run_back_without_counting_an_attempt(world):
    run_id = world.submit(quiet_days(40)).json()["runs"][0]["id"]
    job.run_next(world.service, stopping=lambda: True)
    assert (read(world, run_id)["status"], read(world, run_id)["attempts"]) == (
        "queued",
        0,
    )
    with world.service.db.read() as session:
        assert session.scalar(select(func.count()).select_from(Computation)) == 0


def test_daily_work_goes_before_a_backfill_and_banks_take_turns(world):
    def rival_sends(days):
        world.rival.put("/v1/banks/rival/portfolios/fx")
        world.rival.post(
            "/v1/banks/rival/submissions?portfolio=fx", json={"observations": days}
        ).raise_for_status()

    def order():
        while run := queue.claim(world.service):
            complete(world, run)
            yield run.bank, run.period

    world.submit(quiet_days(1000))
    rival_sends(quiet_days(1))
    assert list(order())[:3] == [
        ("rival", "latest"),
        ("rival", "2024Q4"),
        ("acme", "latest"),
    ]
    world.submit(quiet_days(1000, volatility=1.0))
    rival_sends(quiet_days(20, last=now().date().replace(year=2019, month=3, day=1)))
    assert list(order()).index(("rival", "2019Q1")) < 8


@pytest.mark.parametrize("who", ["bank", "supervisor"])
def test_a_requested_run_does_not_wait_for_a_backfill(world, who):
    world.submit(quiet_days(700)).raise_for_status()
    asked = getattr(world, who).post(f"{P}/runs", json=KUPIEC).json()["id"]
    order = []
    while len(order) < 4:
        run = queue.claim(world.service)
        complete(world, run)
        order.append(run.id)
    # The latest verdict goes first, and then at most two of the quarters.
    assert asked in order
    assert queue.any_ready(world.service)


def test_a_long_run_gives_way_to_a_daily_verdict(world, monkeypatch):
    days = quiet_days(41, exceptions=[3, 9])
    world.settle(days[:40])
    heavy = {"tests": [{"method": "duration", "params": {"seed": 123}}]}
    heavy_id = world.bank.post(f"{P}/runs", json=heavy).json()["id"]
    daily, real = [], backtests.run

    def submit_meanwhile(series, method, **params):
        if method == "duration":
            backtests.tables.TABLES.clear()
            daily.extend(run["id"] for run in world.submit(days[40:]).json()["runs"])
        return real(series, method, **params)

    monkeypatch.setattr(backtests, "run", submit_meanwhile)
    monkeypatch.setattr(job, "SLICE_SECONDS", 0)
    job.run_next(world.service)
    assert [read(world, run_id)["status"] for run_id in (heavy_id, *daily)] == [
        "done"
    ] * 3
    assert read(world, daily[0])["finished_at"] < read(world, heavy_id)["finished_at"]

"""No file and no run can hold the service up."""

import pytest

import tailwatch
from app.jobs import job
from tests.app.record.helpers import CASES
from tests.world import SUBMISSIONS, P, quiet_days

HEAVY = [
    {"method": "duration", "params": {"draws": 99_999, "seed": seed}}
    for seed in range(200)
]


def test_a_small_file_cannot_open_centuries(world):
    century = (CASES / "century.csv").read_bytes()
    for dry_run in (True, False):
        refusal = world.submit(
            century, register=True, calendar="weekdays", dry_run=dry_run
        ).json()
        assert (refusal["status"], "1926-09-30" in refusal["detail"]) == (413, True)
    with pytest.raises(tailwatch.Problem, match="Check the years"):
        tailwatch.check(century, calendar="weekdays")


def test_a_file_may_reach_into_only_so_many_quarters(make_world, tmp_path):
    world = make_world(data_dir=tmp_path, max_submission_periods=3)
    assert [world.submit(quiet_days(days)).status_code for days in (400, 250)] == [
        413,
        202,
    ]


def test_a_run_or_a_policy_that_would_take_too_long_is_refused(lite):
    lite.submit(quiet_days(2500))
    asked = lite.bank.post(
        f"{P}/runs", json={"period": "2000-01-01..2024-12-31", "tests": HEAVY}
    )
    assert (asked.status_code, "TAILWATCH_MAX_RUN_COST" in asked.text) == (422, True)
    policy = {"window": 2500, "suite": HEAVY, "reason": "why"}
    assert lite.supervisor.put("/v1/policy", json=policy).status_code == 422


def test_a_long_run_gives_way_to_another_owners_short_one_and_can_be_cancelled(
    world, monkeypatch
):
    world.settle(quiet_days(250, exceptions=[5, 50, 150]))
    long = world.bank.post(f"{P}/runs", json={"tests": HEAVY[:20]}).json()["id"]
    short = world.supervisor.post(
        f"{P}/runs", json={"tests": [{"method": "kupiec"}]}
    ).json()["id"]
    real_finish, order = job.finish, []

    def finish(service, run, product):
        order.append(
            (run.id, world.bank.post(f"/v1/runs/{long}/cancel").json()["cancelled"])
        )
        return real_finish(service, run, product)

    monkeypatch.setattr(job, "finish", finish)
    world.work()
    ended = world.bank.get(f"/v1/runs/{long}").json()
    assert (order, ended["status"], ended["cancelled"]) == (
        [(short, True)],
        "failed",
        True,
    )
    assert world.bank.post(f"/v1/runs/{short}/cancel").status_code == 403


def test_a_bank_cannot_cancel_the_run_that_would_turn_it_red(world):
    days = quiet_days(250, exceptions=range(240, 250))
    world.settle(days[:240])
    run = world.submit(days[240:]).json()["runs"][0]["id"]
    assert world.bank.post(f"/v1/runs/{run}/cancel").status_code == 403
    assert world.supervisor.post(f"/v1/runs/{run}/cancel").json()["cancelled"]
    world.work()
    assert world.verdict()["stale"]
    again = world.bank.post(f"{P}/runs", json={}).json()["id"]
    assert world.bank.post(f"/v1/runs/{again}/cancel").status_code == 403
    world.work()
    assert world.verdict()["light"] == "red"


def test_undoing_a_withdrawal_is_bounded_too(lite):
    def send(day):
        rows = "".join(f"p{desk},{day},1,2\n" for desk in range(5))
        return lite.submit(
            f"portfolio,date,pnl,var_99\n{rows}", register=True, calendar="weekdays"
        ).json()

    def undo(receipt):
        return lite.bank.post(
            f"{SUBMISSIONS}/{receipt['id']}/withdraw", json={"reason": "why"}
        ).json()

    withdrawal = undo(send("1925-01-02"))
    send("2024-12-31")
    assert undo(withdrawal)["status"] == 413

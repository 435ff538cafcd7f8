import gzip
from concurrent.futures import ThreadPoolExecutor

import psycopg
import pytest

from app.submissions import turns
from benchmarks.processes import until
from tests.world import SUBMISSIONS, quiet_days

SMALL = b"date,pnl,var_99\n2024-03-01,-1.5,3\n"
LARGE = b"date,pnl,var_99,remark\n" + b"".join(
    f"{day['date']},{day['pnl']},10,{'x' * 30_000}\n".encode() for day in quiet_days(40)
)


def test_a_large_file_is_stored_and_comes_back_whole(world):
    assert len(LARGE) > turns.LARGE_BYTES
    assert world.submit(LARGE, dry_run=True).status_code == 200
    assert world.stored() == []
    receipt = world.settle(LARGE)
    assert [day["pnl"] for day in world.stored()] == [
        day["pnl"] for day in quiet_days(40)
    ]
    assert world.bank.get(f"{SUBMISSIONS}/{receipt['id']}/original").content == LARGE
    assert world.verdict()["stale"] is False


@pytest.mark.parametrize(
    "content", [LARGE, gzip.compress(LARGE)], ids=["plain", "gzip"]
)
def test_a_large_file_waits_for_another_and_a_small_one_does_not(
    lite, monkeypatch, content
):
    monkeypatch.setattr(turns, "PATIENCE_SECONDS", 0.01)
    with turns.turn_for(LARGE):
        refused = lite.submit(content)
        assert (refused.status_code, "retry-after" in refused.headers) == (429, True)
        assert lite.stored() == []
        assert lite.submit(SMALL).status_code == 202
    assert lite.submit(content).status_code == 202


def test_only_a_few_large_files_wait_and_those_are_then_taken(make_world, tmp_path):
    lite = make_world(data_dir=tmp_path, max_bank_writes=turns.MOST_WAITING + 1)
    with ThreadPoolExecutor(turns.MOST_WAITING + 1) as pool:
        with turns.turn_for(LARGE):
            sent = [
                pool.submit(lite.submit, LARGE) for _ in range(turns.MOST_WAITING + 1)
            ]
            until(lambda: any(each.done() for each in sent), "a refusal")
        assert sorted(each.result().status_code for each in sent) == [
            202
        ] * turns.MOST_WAITING + [429]


def test_a_refused_file_gives_up_its_turn(lite, monkeypatch):
    monkeypatch.setattr(turns, "PATIENCE_SECONDS", 0.01)
    assert lite.submit(LARGE + b"never,1,2,\n").status_code == 422
    assert lite.submit(LARGE).status_code == 202


@pytest.mark.server
def test_a_connection_lost_while_days_are_copied_is_an_outage(
    store_factory, make_world, monkeypatch
):
    world = make_world(**(store := store_factory("postgresql")))
    write_row, days = (
        psycopg.Copy.write_row,
        SMALL + b"2024-03-04,1,3\n",
    )  # one row alone is not copied

    def cut_off(copy, row):
        with psycopg.connect(store["database_url"]) as other:
            other.execute(
                "SELECT pg_terminate_backend(%s, 5000)",
                [copy.connection.info.backend_pid],
            )
        write_row(copy, row)

    with monkeypatch.context() as patch:
        patch.setattr(psycopg.Copy, "write_row", cut_off)
        assert world.submit(days).status_code == 503
    assert world.stored() == world.bank.get(SUBMISSIONS).json()["items"] == []
    assert world.submit(days).status_code == 202

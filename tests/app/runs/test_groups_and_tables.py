import numpy as np
import pytest
from sqlalchemy import func, select

import backtests
from app.jobs.null_tables import StoredTables, sharing_tables
from app.storage.tables.runs import NullTable
from backtests.tables import TABLES
from tests.reference import path_of, series_of, table
from tests.world import P, quiet_days


def send(client, bank, portfolio, pits):
    client.put(f"/v1/banks/{bank}/portfolios/{portfolio}")
    dates = [day["date"] for day in quiet_days(len(pits))]
    days = [
        {"date": date, "pit": pit}
        for date, pit in zip(dates, pits, strict=True)
        if not np.isnan(pit)
    ]
    client.post(
        f"/v1/banks/{bank}/submissions",
        params={"portfolio": portfolio},
        json={"observations": days},
    ).raise_for_status()


def test_a_group_run_aligns_its_portfolios_by_date(world):
    pits = np.random.default_rng(0).random((3, 300))
    pits[0, -20:] = pits[1, 100:110] = np.nan
    send(world.bank, "acme", "equities", pits[0])
    send(world.bank, "acme", "rates", pits[1])
    send(world.rival, "rival", "fx", pits[2])
    world.bank.put("/v1/banks/acme/portfolios/empty")
    across = {
        "portfolios": [
            {"bank": "acme", "portfolio": "rates"},
            {"bank": "rival", "portfolio": "fx"},
        ]
    }
    assert world.bank.post("/v1/group-runs", json=across).status_code == 404
    own = world.bank.post("/v1/group-runs", json={"bank": "acme"}).json()["id"]
    joint = world.supervisor.post("/v1/group-runs", json=across).json()["id"]
    world.work()
    for run_id, rows in ((own, [0, 1]), (joint, [1, 2])):
        run = world.viewer.get(f"/v1/runs/{run_id}").json()
        expected = backtests.run(
            [backtests.Series(pit=row) for row in pits[rows, -250:]], "es_multivariate"
        )
        assert (run["results"][0]["statistic"], run["inputs"]["days"]) == (
            pytest.approx(expected.statistic),
            250,
        )
        assert run["results"][1]["method"] == "es_holm"
    assert world.bank.get(f"/v1/runs/{own}").json()["inputs"]["left_out"] == [
        "acme/empty"
    ]
    assert world.bank.get(f"/v1/runs/{joint}").status_code == 404


def test_tests_must_go_to_their_own_route(lite):
    lite.settle(quiet_days(5))
    assert (
        "/v1/group-runs"
        in lite.bank.post(f"{P}/runs", json={"tests": [{"method": "es_holm"}]}).text
    )
    assert (
        "/runs"
        in lite.bank.post(
            "/v1/group-runs", json={"bank": "acme", "tests": [{"method": "kupiec"}]}
        ).text
    )
    assert (
        "two portfolios" in lite.bank.post("/v1/group-runs", json={"bank": "acme"}).text
    )


def test_every_method_of_the_catalogue_runs_through_the_api(lite):
    lite.settle(path_of("sim_thin_tails.csv").read_bytes())
    methods = [
        m
        for m in lite.viewer.get("/v1/methods").json()["items"]
        if not m["takes_group"]
    ]
    tests = [{"method": method["name"]} for method in methods]
    run_id = lite.bank.post(f"{P}/runs", json={"tests": tests}).json()["id"]
    lite.work()
    results = lite.bank.get(f"/v1/runs/{run_id}").json()["results"]
    assert [(result["method"], result["status"]) for result in results] == [
        (test["method"], "ok") for test in tests
    ]


def test_a_null_table_outlives_the_process_that_simulated_it(world, monkeypatch):
    series = backtests.Series(pit=np.random.default_rng(0).random(60))
    with sharing_tables(world.service):
        TABLES.clear()
        first = backtests.run(series, "spectral")
        TABLES.clear()
        monkeypatch.setattr(
            "backtests.montecarlo.batches", None
        )  # simulating again would fail
        assert backtests.run(series, "spectral") == first


def test_the_store_drops_its_oldest_tables(store, make_world):
    service = make_world(**store, null_table_bytes=250).service
    tables = StoredTables(service)
    for key in "abc":
        tables.put(key, key.encode() * 100)
    assert [tables.get(key) for key in "abc"] == [None, b"b" * 100, b"c" * 100]
    with service.db.read() as session:
        assert session.scalar(select(func.sum(NullTable.size))) == 200


def test_the_adjusted_es_is_served_by_date(lite):
    lite.settle(path_of("sim_thin_tails.csv").read_bytes())
    served = lite.supervisor.get(f"{P}/adjusted-es", params={"period": "2024"}).json()
    year = np.char.startswith(table("sim_thin_tails.csv")["date"], "2024")
    series = series_of("sim_thin_tails.csv", year)
    assert [day["adjusted_es"] for day in served["days"]] == backtests.run(
        series, "adjusted_es"
    ).details["adjusted_es"]
    assert (served["days"][0]["date"], served["days"][0]["es"]) == (
        "2024-01-01",
        series.es[0.975][0],
    )
    assert (
        "needs VaR at 99.5%"
        in lite.supervisor.get(f"{P}/adjusted-es?levels=0.995").json()["reason"]
    )

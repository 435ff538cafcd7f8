"""Real processes: the embedded server, and PostgreSQL + Redis + a Celery worker."""

import subprocess
from contextlib import ExitStack

import pytest

from benchmarks.processes import (
    TAILWATCH,
    environment,
    free_port,
    tailwatch,
    wait_ready,
)
from tailwatch.client import Client
from tests.reference import path_of
from tests.services import postgresql_database, redis_queue
from tests.workers import wait_for_worker

pytestmark = pytest.mark.server


@pytest.fixture(scope="module", params=["embedded", "production"])
def bank(request, tmp_path_factory):
    """A client with a bank's key, for each of the two kinds of deployment."""
    folder = tmp_path_factory.mktemp(request.param)
    port = free_port()
    url = f"http://127.0.0.1:{port}"
    # With the reconciler this slow, only a wake-up call can start a run.
    settings = {"admin_key": "secret", "port": port, "reconcile_seconds": 3600}
    with ExitStack() as stack:
        processes = []
        if request.param == "production":
            settings |= {"database_url": stack.enter_context(postgresql_database())}
            settings |= stack.enter_context(redis_queue())
            subprocess.run(
                [TAILWATCH, "migrate"], env=environment(settings), check=True
            )
            worker = tailwatch(["worker", "--concurrency", "2"], settings, folder)
            processes.append(stack.enter_context(worker))
            wait_for_worker(worker)
        server = stack.enter_context(tailwatch(["serve"], settings, folder))
        processes.append(server)
        wait_ready(server, url)
        admin = stack.enter_context(Client(url, "secret"))
        admin.create_bank("acme", "Acme")
        admin.request(
            "PUT",
            "/v1/policy",
            json={"draws": 999, "reason": "the whole suite, sooner"},
        )
        yield stack.enter_context(Client(url, admin.create_key("bank", "acme").key))
        assert [process.stop() for process in processes] == [0] * len(processes)
        for process in processes:
            assert '"ERROR"' not in process.log.read_text()


def settle(bank, portfolio, name):
    """Submit the data file `name` to a new portfolio, and wait for its runs."""
    bank.register_portfolio("acme", portfolio)
    receipt = bank.submit("acme", path_of(name).read_bytes(), portfolio=portfolio)
    for run in bank.wait(receipt.run_ids, timeout=400):
        assert [result for result in run.results if result.status == "failed"] == []


def test_a_simulated_desk_gets_its_verdict(bank):
    settle(bank, "simulated", "sim_historical.csv")
    verdict = bank.verdict("acme", "simulated")
    first_result = bank.run(verdict.run).results[0]
    assert verdict.days == 250
    assert verdict.stale is False
    assert verdict.regulatory.exceptions == first_result.details["exceptions"]


def test_the_sp500_position_gets_the_known_verdicts(bank):
    settle(bank, "sp500", "sp500_historical_usd.csv")
    expected = {
        "2006Q4": ("green", 4, 1.5),
        "2007Q4": ("red", 10, 2.0),
        "2008Q4": ("red", 13, 2.0),
        "2009Q4": ("green", 0, 1.5),
        "2011Q4": ("amber", 6, 1.76),
    }
    for period, (light, exceptions, multiplier) in expected.items():
        regulatory = bank.verdict("acme", "sp500", period).regulatory
        assert regulatory.light == light, period
        assert regulatory.exceptions == exceptions, period
        assert regulatory.multiplier == multiplier, period
    crisis = bank.verdict("acme", "sp500", "2008Q4")
    assert str(crisis.first) == "2008-01-07"
    assert str(crisis.last) == "2008-12-31"
    assert crisis.light == "red"

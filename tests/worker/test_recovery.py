"""Where Celery, left to itself, would stop working."""

import os
import signal
import sys

import pytest

from benchmarks.faults.desks import BANK, Desk
from benchmarks.processes import Process, environment, until
from benchmarks.stack import own_stack
from tests.services import need_server_programs
from tests.workers import gets_a_verdict, open_desk

pytestmark = pytest.mark.server


@pytest.fixture(scope="module")
def stack():
    need_server_programs()
    with own_stack() as started:
        yield started


@pytest.fixture
def site(stack):
    deployment = stack.production(reconcile_seconds=0.25)
    # With its reconciler this slow, a worker starts a run only when it is called.
    deployment.settings["reconcile_seconds"] = 3600
    open_desk(deployment)
    return deployment


def crash_celery(stack, start):
    """Start a worker by calling `start`, make its Celery crash, and return it.

    Celery ends if it finds a process dead on first reaching the broker.
    """
    stack.redis.process.kill()
    worker = start()
    until(lambda: "Cannot connect" in worker.log.read_text(), "the worker", timeout=240)
    os.kill(worker.children()[0], signal.SIGKILL)
    stack.redis.process.start()
    stack.redis.wait()
    until(lambda: "Unrecoverable error" in worker.log.read_text(), "Celery to crash")
    return worker


def test_a_worker_starts_again_after_celery_crashes(stack, site):
    worker = crash_celery(stack, lambda: site.start_worker(2))
    until(lambda: worker.log.read_text().count(" ready.") == 2, "the second start")
    assert gets_a_verdict(site, Desk("desk", 1))
    assert len(worker.children()) == 2
    assert worker.stop() == 0


def test_a_worker_that_keeps_crashing_ends_as_a_failure(stack, site):
    command = [sys.executable, "-m", "worker", "1", "4"]  # as after four crashes

    def start():
        log = site.folder / "worker.log"
        return Process(command, log, env=environment(site.settings))

    with crash_celery(stack, start) as worker:
        until(lambda: not worker.alive, "the worker to end")
        assert worker.stop() == 1
    assert "5 times in a row" in worker.log.read_text()


def test_a_worker_still_hears_calls_after_ending_a_run_without_redis(stack, site):
    desk = Desk("desk", 1)
    with site.start_worker(1):
        assert gets_a_verdict(site, desk)
        tests = [{"method": "esr", "params": {"draws": 99_999}}]
        run_id = site.admin.start_run(BANK, "desk", tests=tests).id
        until(lambda: site.admin.run(run_id).status != "queued", "the run to start")
        stack.redis.process.kill()
        site.admin.wait([run_id], timeout=120)
        stack.redis.process.start()
        stack.redis.wait()
        assert gets_a_verdict(site, desk)

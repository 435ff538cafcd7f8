"""Each kind of fault once, against processes that the trial starts itself."""

from benchmarks.faults.__main__ import trial
from tests.services import need_server_programs


def test_the_promise_holds_embedded():
    report = trial(None, seed=1, embedded=True)
    assert (report.broken, report.injected.total(), report.runs["failed"]) == ([], 6, 1)


def test_the_promise_holds_on_postgresql_redis_and_celery():
    need_server_programs()
    report = trial(None, seed=1, embedded=False)
    assert (report.broken, report.injected.total(), report.runs["failed"]) == ([], 15, 1)

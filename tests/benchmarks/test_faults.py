"""Each kind of fault once, against processes that the trial starts itself."""

import pytest

from benchmarks.faults.__main__ import trial
from tests.services import need_server_programs

pytestmark = pytest.mark.server


@pytest.mark.parametrize(
    ("embedded", "kinds"), [(True, 7), (False, 16)], ids=["embedded", "production"]
)
def test_the_promise_holds(embedded, kinds):
    if not embedded:
        need_server_programs()
    report = trial(None, seed=1, embedded=embedded)
    assert report.broken == []
    # The disk is filled only where the trial can mount one of its own.
    assert report.injected.total() - report.injected["fill_the_disk"] == kinds
    assert report.runs["failed"] == 1 + report.operations["cancellations"]
    assert report.operations["withdrawals"] > 0
    assert report.operations["recomputations by the clock"] > 0

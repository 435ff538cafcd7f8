import pytest

from benchmarks.contract import fuzz
from benchmarks.receivers import Receiver
from benchmarks.stack import own_stack

pytestmark = pytest.mark.server


def test_schemathesis_reaches_every_operation_and_finds_nothing(store):
    with Receiver() as receiver, own_stack() as stack:
        site = stack.embedded(log_level="DEBUG", webhook_hosts=receiver.url, **store)
        outcome = fuzz(site, examples=2, phases="examples,fuzzing")
    assert outcome.passed, outcome.report[-6000:]
    assert outcome.without_success == []
    assert outcome.requests >= outcome.operations

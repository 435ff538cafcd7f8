import re

from benchmarks.contract import fuzz
from benchmarks.stack import own_stack


def test_schemathesis_finds_nothing(store):
    with own_stack() as stack:
        outcome = fuzz(stack.embedded(**store), examples=3, phases="examples,fuzzing")
    assert outcome.returncode == 0, outcome.stdout[-6000:]
    assert int(re.search(r"(\d+) generated", outcome.stdout)[1]) > 100

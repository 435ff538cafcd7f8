import pytest

from benchmarks.receivers import Receiver


@pytest.fixture
def receiver():
    with Receiver() as started:
        yield started

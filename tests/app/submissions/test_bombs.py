import pytest

from benchmarks.bombs import BOMBS


@pytest.mark.study
def test_each_bomb_is_refused_with_a_problem_document(lite):
    """benchmarks.ingest measures how soon, and in how much memory."""
    statuses = {
        name: lite.submit(make()).json()["status"] for name, make in BOMBS.items()
    }
    assert {
        name: status for name, status in statuses.items() if status not in (413, 422)
    } == {}
    assert lite.stored() == []

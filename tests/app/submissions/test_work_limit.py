"""A small file cannot call for much work by naming many portfolios."""

import pytest

from app.submissions import portfolios
from tailwatch.intake.workload import check_portfolio_work
from tailwatch.reading.limits import Limits
from tests.world import quiet_days


def two_days_for(desks):
    days = quiet_days(2)
    return [day | {"portfolio": f"d{desk}"} for desk in desks for day in days]


def test_two_thousand_new_desks_are_refused_before_any_is_registered(lite, monkeypatch):
    monkeypatch.delattr(portfolios, "add_portfolio")
    refused = lite.submit(two_days_for(range(2000)), register=True, dry_run=True)
    assert refused.status_code == 413
    assert "2,000 new portfolios" in refused.json()["detail"]
    assert "TAILWATCH_MAX_SUBMISSION_WORK" in refused.json()["detail"]


@pytest.mark.parametrize(("existing", "new"), [(0, 300), (1000, 0), (1000, 300)])
def test_real_files_pass_even_if_they_were_half_as_large_again(existing, new):
    check_portfolio_work(existing * 3 // 2, new * 3 // 2, Limits())


def test_a_refused_file_is_taken_in_parts_and_its_desks_then_count_for_less(
    make_world, tmp_path
):
    world = make_world(data_dir=tmp_path, max_submission_work=8)
    assert world.submit(two_days_for([0, 1, 2]), register=True).status_code == 413
    assert world.submit(two_days_for([0, 1]), register=True).status_code == 202
    assert world.submit(two_days_for([0, 1, 2]), register=True).status_code == 202

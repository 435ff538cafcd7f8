"""A supervisor keeps a failed desk in the model, between two dates."""

import pytest

from app.cli.demo_data import as_csv
from app.runs.verification import verify
from tests.app.law.helpers import desk_days, regulatory
from tests.app.record.helpers import WHY, put
from tests.desks import years
from tests.world import P

KEPT = [WHY | {"from": "2024-10-01"}]


def test_a_kept_desk_is_eligible_and_never_green(lite):
    lite.settle(desk_days(at_975=range(31)))
    assert lite.bank.put(P, json={"kept_in_model": KEPT}).status_code == 403
    put(lite, kept_in_model=KEPT)
    assert regulatory(lite)["eligibility"]["status"] == "eligible"
    assert regulatory(lite)["eligibility"]["kept"]
    assert regulatory(lite)["desk_eligible"]
    assert regulatory(lite)["light"] == "amber"
    assert "exceed the limit of 30" in regulatory(lite)["eligibility"]["reasons"][0]
    assert regulatory(lite, "2024Q3")["eligibility"]["status"] == "ineligible"
    assert "kept in the model" in lite.viewer.get(f"{P}/verdicts/latest/report").text
    assert verify(lite.service, lite.verdict()["run"]) == []


def test_keeping_a_desk_changes_neither_its_count_nor_its_multiplier(lite):
    put(lite, kept_in_model=KEPT)
    lite.settle(desk_days(range(13)))
    assert regulatory(lite)["light"] == "red"
    assert regulatory(lite)["multiplier"] == 2.0


def test_a_desk_that_passes_needs_no_keeping(lite):
    put(lite, kept_in_model=KEPT)
    lite.settle(desk_days())
    assert not regulatory(lite)["eligibility"]["kept"]
    assert regulatory(lite)["light"] == "green"


@pytest.mark.parametrize(
    ("until", "status"), [("2024-09-30", "eligible"), ("2024-03-31", "ineligible")]
)
def test_the_next_quarter_follows_a_kept_desk_as_one_that_was_in(lite, until, status):
    kept = [WHY | {"from": "2020-01-01", "to": until}]
    put(lite, kept_in_model=kept)
    dates, columns = years("red", "middle")
    lite.settle(as_csv(dates, {"equities": columns}))
    assert regulatory(lite, "2024Q4")["attribution"]["zone"] == "amber"
    assert regulatory(lite, "2024Q4")["eligibility"]["status"] == status
    assert not regulatory(lite, "2024Q4")["eligibility"]["kept"]

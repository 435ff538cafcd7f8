"""What a ruling reaches: the multiplier, or a desk's limits too."""

import csv
import io

import pytest

from app.runs.verification import verify
from tests.app.law.helpers import (
    BOTH,
    DATES,
    MULTIPLIER,
    desk_days,
    disregard,
    regulatory,
    rule_out,
)
from tests.app.record.helpers import WHY, put, register
from tests.world import P, quiet_days

THIRTEEN = range(230, 243)


def test_a_range_ruling_lowers_the_multiplier_and_leaves_the_desk_out(lite):
    lite.settle(desk_days(THIRTEEN))
    assert rule_out(lite, 230, 239)["scope"] == MULTIPLIER
    audit = lite.supervisor.get("/v1/audit", params={"type": "ruling.made"}).json()
    assert "for the multiplier only" in audit["items"][0]["summary"]
    assert regulatory(lite)["exceptions"] == 3
    assert regulatory(lite)["multiplier"] == 1.5
    assert regulatory(lite)["eligibility"]["status"] == "ineligible"
    assert regulatory(lite)["light"] == "red"
    assert lite.verdict()["headline"] == (
        "The desk is ineligible: "
        "13 exceptions at 99% on hypothetical P&L exceed the limit of 12."
    )
    assert verify(lite.service, lite.verdict()["run"]) == []


def test_a_verdict_in_earlier_words_is_still_verified(lite, monkeypatch):
    def earlier_words(count):
        return f"13 exceptions at 99% on {count.pnl} P&L pass the limit of 12."

    with monkeypatch.context() as earlier:
        earlier.setattr("tailwatch.verdicts.eligibility._breach", earlier_words)
        earlier.setattr("tailwatch.verdicts.judgement.CHECKS_VERSION", 3)
        lite.settle(desk_days(THIRTEEN))
    assert "pass the limit" in regulatory(lite)["eligibility"]["reasons"][0]
    assert verify(lite.service, lite.verdict()["run"]) == []


def test_the_wider_scope_brings_the_desk_back_after_the_narrower(lite):
    lite.settle(desk_days(THIRTEEN))
    rule_out(lite, 230, 239)
    preview = rule_out(lite, 230, 230, scope=BOTH, dry_run=True)
    assert preview["changes"][0].endswith("for the multiplier and the desk limits.")
    assert preview["effects"][0]["dates"] == [str(DATES[230])]
    rule_out(lite, 230, 230, scope=BOTH)
    assert regulatory(lite)["eligibility"]["status"] == "eligible"
    assert regulatory(lite)["light_before_rulings"] == "red"


@pytest.mark.parametrize(
    ("scope", "at_975", "status"),
    [(MULTIPLIER, 31, "ineligible"), (BOTH, 29, "eligible")],
)
def test_only_the_wider_scope_reaches_the_count_at_975(lite, scope, at_975, status):
    lite.settle(desk_days(at_99=[100], at_975=range(101, 131)))
    rule_out(lite, 100, 101, scope=scope)
    counts = [each["exceptions"] for each in regulatory(lite)["counts"]]
    assert counts == [0, 0, at_975, at_975]
    assert regulatory(lite)["eligibility"]["status"] == status


def test_the_report_and_the_csv_give_both_counts(lite):
    lite.settle(desk_days(THIRTEEN))
    rule_out(lite, 230, 239)
    report = lite.viewer.get(f"{P}/verdicts/latest/report").text
    assert "3 losses at 99% (13 towards the desk&#39;s limit)" in report
    assert report.count("disregarded for the multiplier only") == 10
    text = lite.viewer.get("/v1/verdicts.csv", params={"period": "latest"}).text
    (line,) = csv.DictReader(io.StringIO(text))
    assert line["actual_exceptions_99"] == "3"
    assert line["actual_for_desk_limit_99"] == "13"
    assert "are ruled out for the multiplier only" in line["discretions"]


@pytest.mark.parametrize(
    ("level", "scope", "is_owed"),
    [("desk", MULTIPLIER, True), ("desk", BOTH, False), ("bank", MULTIPLIER, False)],
)
def test_an_explanation_is_owed_while_the_day_counts_at_all(
    lite, level, scope, is_owed
):
    put(lite, level=level)
    lite.settle(desk_days([245]))
    rule_out(lite, 245, 245, scope=scope)
    (case,) = register(lite)
    assert case["disregarded"]
    assert case["still_counts_for_desk"] == is_owed
    assert case["explanation_owed"] == is_owed


def test_the_guard_sees_a_count_that_fell_only_for_the_desk(lite):
    lite.settle(desk_days(range(230, 240)))
    rule_out(lite, 230, 239)
    higher_var = {"var": {"0.99": 20.0, "0.975": 8.0}}
    lite.settle([desk_days([230])[230] | higher_var], reason="why")
    item = lite.work_items("corrected")[0]
    assert item["before"]["desk_counts"]["actual P&L at 99%"] == 10
    assert item["after"]["desk_counts"]["actual P&L at 99%"] == 9


def test_a_disregard_reaches_both_unless_it_is_narrowed(lite):
    lite.settle(desk_days(THIRTEEN))
    assert disregard(lite, 230).json()["notes"][0]["scope"] == BOTH
    assert regulatory(lite)["eligibility"]["status"] == "eligible"
    assert disregard(lite, 230).status_code == 409

    preview = disregard(lite, 230, scope=MULTIPLIER, dry_run=True).json()
    assert "for the multiplier only" in preview["changes"][0]
    assert disregard(lite, 230, preview=preview["preview"]).status_code == 409
    disregard(lite, 230, scope=MULTIPLIER, preview=preview["preview"])
    assert regulatory(lite)["exceptions"] == 12
    assert regulatory(lite)["eligibility"]["status"] == "ineligible"


def test_a_disregard_that_stands_again_keeps_its_scope(lite):
    days = desk_days(THIRTEEN)
    lite.settle(days)
    disregard(lite, 230, scope=MULTIPLIER)
    lite.settle([days[230] | {"pnl": -16.0}], reason="why")
    assert regulatory(lite)["exceptions"] == 13
    lite.settle([days[230]], reason="why")
    assert regulatory(lite)["exceptions"] == 12
    assert regulatory(lite)["eligibility"]["status"] == "ineligible"


def test_a_day_at_975_cannot_be_disregarded_for_the_multiplier(lite):
    lite.settle(desk_days(at_975=[100]))
    answer = disregard(lite, 100, scope=MULTIPLIER)
    assert answer.status_code == 409
    assert BOTH in answer.text


@pytest.mark.parametrize("pnl", ["actual", "both"])
def test_a_ruling_on_the_uncounted_pnl_clears_its_doubt_until_undone(lite, pnl):
    put(lite, rulebook="basel2", calendar="weekdays")
    days = quiet_days(250, actual_pnl=1.0)
    for day in days[100:106]:
        day["actual_pnl"] = -15.0
    lite.settle(days)
    assert "uncounted_losses" in lite.verdict()["doubts"]
    ruling = rule_out(lite, 100, 102, pnl=pnl)
    assert "uncounted_losses" not in lite.verdict()["doubts"]
    lite.supervisor.post(f"/v1/rulings/{ruling['id']}/undo", json=WHY)
    lite.work()
    assert "uncounted_losses" in lite.verdict()["doubts"]

"""When an exception must be notified, and when it must be explained."""

from datetime import date

import pytest

from app.derived.rebuilding import verify_derived
from tailwatch.days.deadlines import months_after
from tests.app.record.helpers import put, register
from tests.desks import row
from tests.world import P, quiet_days

MONDAY = "2025-01-06"
LOSS = row(MONDAY, -15.0)


@pytest.fixture
def desk(lite, set_clock):
    """Return a world whose desk, under crr, has reported up to the Friday before."""
    set_clock("2025-01-04")
    put(lite, rulebook="crr")
    lite.settle(quiet_days(40, date(2025, 1, 3)))
    return lite


@pytest.mark.parametrize(
    ("sent_on", "is_late"), [("2025-01-13", False), ("2025-01-14", True)]
)
def test_notice_is_late_after_five_business_days(desk, set_clock, sent_on, is_late):
    set_clock(sent_on)
    desk.settle([LOSS])
    (case,) = desk.viewer.get("/v1/exceptions").json()["items"]
    assert case["notified_at"].startswith(sent_on)
    assert case["notice_due"] == "2025-01-13"
    assert case["notice_late"] == is_late
    report = desk.viewer.get(f"{P}/verdicts/latest/report").text
    assert ("late notice" in report) == is_late
    assert verify_derived(desk.service.db).differences == []


@pytest.mark.parametrize(("first_pnl", "is_late"), [(1.0, True), (-12.0, False)])
def test_only_figures_that_show_the_loss_are_notice(
    desk, set_clock, first_pnl, is_late
):
    set_clock("2025-01-07")
    desk.settle([row(MONDAY, first_pnl)])
    set_clock("2025-02-03")
    desk.settle([LOSS], reason="why")
    assert register(desk)[0]["notice_late"] == is_late


def test_a_backfill_in_several_files_makes_no_history_late(lite, set_clock):
    put(lite, rulebook="crr366", explain_from="2020-01-01")
    days = quiet_days(300, exceptions=[10, 140, 290])
    set_clock("2025-03-03")
    lite.settle(days[:150])
    set_clock("2025-03-05")
    lite.settle(days[150:])
    assert [case["notice_late"] for case in register(lite)] == [False] * 3


def test_older_history_that_comes_later_is_not_late(desk, set_clock):
    set_clock("2025-03-03")
    desk.settle([row("2024-06-03", -15.0)], reason="why")
    assert register(desk)[0]["notice_due"] is None
    assert not register(desk)[0]["notice_late"]


def test_both_deadlines_follow_the_rulebook_of_the_day(desk, set_clock):
    put(desk, rulebooks=[{"from": "2025-01-07", "rulebook": "frtb"}])
    set_clock("2025-01-20")
    desk.settle([LOSS, row("2025-01-07", -15.0)])
    under_frtb, under_crr = register(desk)
    assert under_crr["notice_late"]
    assert under_crr["explanation_due"] == "2025-02-06"
    assert not under_frtb["notice_late"]
    assert under_frtb["explanation_due"] is None


@pytest.mark.parametrize("rulebook", ["crr", "basel2"])
def test_a_supervisor_sets_the_days_for_an_explanation(desk, set_clock, rulebook):
    set_clock("2025-01-10")
    desk.settle([LOSS])
    assert desk.bank.put(P, json={"explain_within": 200}).status_code == 403
    put(desk, rulebook=rulebook, explain_within=3)
    (case,) = desk.viewer.get("/v1/exceptions").json()["items"]
    assert case["explanation_due"] == "2025-01-09"
    assert case["overdue"]


def test_a_banks_default_binds_its_new_portfolios(lite):
    lite.supervisor.put("/v1/banks/acme", json={"defaults": {"explain_within": 10}})
    path = "/v1/banks/acme/portfolios/rates"
    assert lite.bank.put(path, json={"explain_within": None}).status_code == 403
    assert lite.bank.put(path, json={}).json()["explain_within"] == 10


@pytest.mark.parametrize(
    ("day", "due"),
    [
        (date(2024, 1, 31), date(2024, 2, 29)),
        (date(2024, 11, 30), date(2024, 12, 30)),
        (date(2024, 12, 31), date(2025, 1, 31)),
    ],
)
def test_a_month_ends_on_the_same_day_or_on_the_last(day, due):
    assert months_after(day, 1) == due

"""No change by a bank makes a verdict better without reaching the worklist."""

from datetime import date, timedelta

import numpy as np
import pytest

from app.cli.demo_data import as_csv
from tests.desks import on_calendar, row, years
from tests.world import SUBMISSIONS, P, quiet_days

YEAR_END = date(2024, 12, 31)
AMBER = quiet_days(250, exceptions=range(100, 200, 20))
WHY = {"reason": "why"}


def regulatory(world, period="latest"):
    return world.verdict(period)["regulatory"]


def corrections(world):
    return {item["period"]: item for item in world.work_items("corrected")}


def withdraw(world, who="bank", **body):
    answer = getattr(world, who).post(f"{P}/withdrawals", json=WHY | body)
    world.work()
    return answer.raise_for_status().json()


def test_rows_on_holidays_push_no_exception_out_of_the_window(world):
    world.supervisor.put(P, json={"calendar": "NYSE"})
    days = on_calendar("NYSE", 250, YEAR_END, exceptions=[2, 50, 100, 150, 200])
    world.settle(days)
    sent = {day["date"] for day in days}
    holidays = [day for day in quiet_days(258) if day["date"] not in sent]
    assert len(holidays) == 9
    world.settle([row(day["date"]) for day in holidays])
    assert regulatory(world, "2024Q4")["light"] == "amber"
    assert regulatory(world, "2024Q4")["multiplier"] == 1.70
    assert world.verdict("2024Q4")["from"] == days[0]["date"]


@pytest.mark.parametrize("level", ["0.5", "0.975"])
def test_weekend_rows_that_pass_a_token_var_are_no_business_days(world, level):
    world.supervisor.put(P, json={"calendar": "weekdays", "level": "bank"})
    world.settle(quiet_days(250, exceptions=[1, 2, 3, *range(100, 170, 10)]))
    saturdays = [date(2024, 12, 28) - timedelta(weeks=n) for n in range(20)]
    token = {"var": {level: 0.001, "0.99": 10.0}}
    world.settle([row(day, -0.01) | token for day in saturdays])
    assert regulatory(world)["exceptions"] == 10
    assert regulatory(world)["multiplier"] == 2.0


def test_a_loss_on_a_closed_day_counts_and_takes_no_place(world):
    world.supervisor.put(P, json={"calendar": "weekdays"})
    world.settle(quiet_days(250, exceptions=[0, 50, 100, 150]))
    world.settle([row("2024-12-28", -15)])
    assert regulatory(world)["exceptions"] == 5
    assert regulatory(world)["days"] == 250
    assert regulatory(world)["multiplier"] == 1.70


def test_without_a_calendar_rows_that_push_an_exception_out_are_seen(world):
    world.settle(quiet_days(250, exceptions=[0, 50, 100, 150, 200]))
    world.settle([row("2024-12-28")])
    assert corrections(world)["2024Q4"]["after"]["regulatory_light"] == "green"


def test_withdrawing_a_series_that_has_stopped_is_seen(world):
    days = quiet_days(250)
    world.settle([day | {"actual_pnl": 1.0} for day in days[:230]] + days[230:])
    assert regulatory(world)["light"] == "red"
    receipt = withdraw(world, fields=["actual_pnl"])

    item = corrections(world)["latest"]
    assert item["submission"] == receipt["id"]
    assert item["before"]["regulatory_light"] == "red"
    assert item["after"]["regulatory_light"] == "green"
    assert item["summary"] == (
        "After a correction, the regulatory light went from red to green, "
        "the desk from ineligible to unknown, the count from 20 to 0, "
        "the multiplier from 2.00 to 1.50, "
        "and the multiplier in force from 2.00 to 1.50."
    )
    assert world.verdict()["doubts"] == ["corrected"]


def test_withdrawing_a_gappy_var_that_made_the_desk_ineligible_is_seen(world):
    days = quiet_days(250)
    both = {"var": {"0.975": 8.0, "0.99": 10.0}}
    world.settle([day | both for day in days[:200]] + days[200:])
    withdraw(world, fields=["var_97.5"])
    item = corrections(world)["latest"]
    assert item["before"]["eligibility"] == "ineligible"
    assert item["after"]["eligibility"] == "unknown"


def restate_attribution(world):
    dates, columns = years("green")
    theoretical = {"theoretical_pnl": columns["theoretical_pnl"]}
    return world.settle(as_csv(dates, {"equities": theoretical}), reason="A new feed")


def test_a_restatement_of_attribution_is_seen_beside_a_doubt_that_was_seen(world):
    dates, columns = years("red")
    columns["actual_pnl"] = np.zeros(len(dates))
    world.settle(as_csv(dates, {"equities": columns}))
    assert world.verdict()["doubts"] == ["frozen_pnl"]
    world.mark_all_as_seen()
    restate_attribution(world)
    item = corrections(world)["latest"]
    assert item["before"]["eligibility"] == "ineligible"
    assert item["after"]["eligibility"] == "eligible"


def test_a_second_doubt_is_listed_though_the_first_was_seen(lite):
    days = quiet_days(100)
    lite.settle(days[:40] + days[45:-1])
    assert "gap" in lite.verdict()["doubts"]
    lite.mark_all_as_seen()
    lite.settle(f"date,pnl,var_99,Clean VaR\n{days[-1]['date']},1,10,3\n")
    assert len(lite.work_items("doubt")) == 1


def test_days_that_are_withdrawn_and_then_sent_again_are_still_past(lite):
    dates, red = years("red", "red")
    lite.settle(as_csv(dates, {"equities": red}))
    withdraw(lite, **{"from": str(dates[262]), "to": str(YEAR_END)})
    lite.acknowledge()
    assert regulatory(lite)["eligibility"]["status"] == "ineligible"
    _, green = years("green")
    lite.settle(as_csv(dates[262:], {"equities": green}))
    assert corrections(lite)["latest"]["after"]["eligibility"] == "eligible"


def test_a_new_exception_in_the_same_file_hides_no_improvement(lite):
    lite.settle(quiet_days(250, date(2024, 11, 29), exceptions=[1, 50, 100, 150]))
    lite.settle([row("2024-11-23"), row("2024-12-02", -15)])
    item = corrections(lite)["latest"]
    assert regulatory(lite)["exceptions"] == 4
    assert item["before"]["exceptions"] == 5


def test_undoing_a_row_that_closed_a_quarter_opens_it_again(world):
    days = quiet_days(400, date(2024, 8, 14), exceptions=range(120, 144, 3))
    world.settle(days)
    in_force = {"period": "2024Q2", "multiplier": 1.88}
    assert regulatory(world)["in_force"] == in_force
    slip = world.settle([row("2024-10-08")])
    assert regulatory(world)["in_force"] == {"period": "2024Q3", "multiplier": 1.50}

    world.bank.post(f"{SUBMISSIONS}/{slip['id']}/withdraw", json=WHY).raise_for_status()
    world.work()
    assert regulatory(world)["in_force"] == in_force
    assert world.verdict("2024Q3")["provisional"]


def test_a_multiplier_in_force_that_falls_back_is_seen(lite):
    lite.settle(quiet_days(400, exceptions=range(350, 360, 2)))
    withdraw(lite, **{"from": "2024-12-31", "to": "2024-12-31"})
    item = corrections(lite)["latest"]
    assert item["before"]["multiplier_in_force"] == 1.70
    assert item["after"]["multiplier_in_force"] == 1.50


def test_new_days_raise_no_item_even_when_an_exception_leaves_the_window(lite):
    days = quiet_days(255, exceptions=[0, 50, 100, 150, 200])
    lite.settle(days[:250])
    lite.settle(days[250:])
    assert regulatory(lite)["light"] == "green"
    assert corrections(lite) == {}


@pytest.mark.parametrize(("today", "is_late"), [("01", False), ("02", True)])
def test_the_newest_day_may_come_in_parts_until_it_is_due(
    lite, set_clock, today, is_late
):
    set_clock(f"2025-01-{today}")
    days = quiet_days(250, actual_pnl=1.0)
    lite.settle([*days[:-1], row(YEAR_END)])
    lite.settle([{"date": str(YEAR_END), "actual_pnl": 1.0}])
    assert bool(corrections(lite)) == is_late


def test_a_correction_that_makes_nothing_better_raises_no_item(lite):
    lite.settle(AMBER)
    lite.settle([AMBER[3] | {"pnl": -15}], reason="It was a loss")
    assert corrections(lite) == {}


def test_a_supervisors_own_withdrawal_raises_no_item(lite):
    days = quiet_days(250)
    lite.settle([days[0] | {"actual_pnl": 1.0}, *days[1:]])
    withdraw(lite, "supervisor", fields=["actual_pnl"])
    assert regulatory(lite)["light"] == "green"
    assert corrections(lite) == {}


def test_the_item_is_there_before_any_run_and_stays_when_the_desk_closes(lite):
    lite.settle(AMBER)
    lite.submit([AMBER[100] | {"pnl": 0}], reason="why")
    assert "latest" in corrections(lite)
    lite.supervisor.put(P, json={"closed": str(YEAR_END)})
    assert "latest" in corrections(lite)


def test_all_the_items_of_a_submission_are_acknowledged_together(world):
    names = ("equities", "rates")
    world.settle(
        [day | {"portfolio": n} for n in names for day in AMBER], register=True
    )
    restated = [AMBER[100] | {"portfolio": name, "pnl": 0} for name in names]
    receipt = world.settle(restated, reason="Late trades")
    other = world.settle([AMBER[120] | {"pnl": 0}], reason="Another")
    raised = [
        item
        for item in world.work_items("corrected")
        if item["submission"] == receipt["id"]
    ]
    assert {item["portfolio"] for item in raised} == set(names)

    path = f"{SUBMISSIONS}/{receipt['id']}/acknowledge"
    done = world.supervisor.post(path, json=WHY).json()
    world.work()
    assert done == {"corrections": len(raised), "removed_exceptions": 2}
    assert {item["submission"] for item in world.work_items("corrected")} == {
        other["id"]
    }
    rates = world.viewer.get("/v1/banks/acme/portfolios/rates/verdicts/latest").json()
    assert {"corrected", "removed_exceptions"}.isdisjoint(rates["doubts"])
    trail = world.supervisor.get(
        "/v1/audit", params={"type": "correction.acknowledged"}
    )
    assert len(trail.json()["items"]) == 2


def test_the_doubt_reaches_lists_events_and_polls_and_ends_without_a_run(world):
    days = quiet_days(250)
    world.settle([days[0] | {"actual_pnl": 1.0}, *days[1:]])
    withdraw(world, fields=["actual_pnl"])
    doubted = world.viewer.get("/v1/portfolios", params={"only": "doubted"}).json()
    assert doubted["total"] == 1
    assert world.events("verdict.changed")[-1]["data"]["doubts"] == ["corrected"]
    before = world.viewer.get(f"{P}/verdicts/latest")

    world.mark_all_as_seen()
    tag = {"If-None-Match": before.headers["etag"]}
    after = world.viewer.get(f"{P}/verdicts/latest", headers=tag)
    assert after.json()["doubts"] == []
    assert after.json()["run"] == before.json()["run"]
    doubted = world.viewer.get("/v1/portfolios", params={"only": "doubted"}).json()
    assert doubted["total"] == 0


def test_acknowledging_one_day_leaves_a_correction_that_also_changed_another(lite):
    lite.settle(AMBER)
    lite.settle([AMBER[100] | {"pnl": 0}, AMBER[120] | {"pnl": 0}], reason="why")
    one_day = WHY | {"dates": [AMBER[100]["date"]]}
    lite.supervisor.post(f"{P}/exceptions/acknowledge", json=one_day).raise_for_status()
    assert "latest" in corrections(lite)


def test_a_loss_that_is_restated_to_equal_var_is_a_removed_exception(lite):
    lite.settle(AMBER)
    lite.settle([AMBER[100] | {"pnl": -10.0}], reason="why")
    assert regulatory(lite)["removed_exceptions"] == 1


def test_a_loss_that_only_equalled_var_leaves_no_removed_exception(lite):
    lite.settle([AMBER[0] | {"pnl": -10.0}, *AMBER[1:]])
    lite.settle([AMBER[0] | {"pnl": 0}], reason="why")
    assert regulatory(lite)["removed_exceptions"] == 0


def test_restating_one_days_theoretical_pnl_amends_one_day(world):
    days = quiet_days(250, theoretical_pnl=1.0)
    world.settle(days)
    world.settle([{"date": days[100]["date"], "theoretical_pnl": 2.0}], reason="why")
    assert regulatory(world)["amended_days"] == 1


TO_AUGUST = quiet_days(400, date(2024, 8, 14), exceptions=range(120, 144, 3))


@pytest.mark.parametrize("pnl", [0.5, None], ids=["a day", "a forecast alone"])
def test_a_row_that_skips_ahead_and_closes_a_quarter_is_seen(lite, pnl):
    lite.settle(TO_AUGUST[:300] + TO_AUGUST[304:])
    lite.mark_all_as_seen()
    lite.settle([row("2024-10-08", pnl)])
    assert corrections(lite)["latest"]["after"]["multiplier_in_force"] == 1.50


@pytest.mark.parametrize("has_blank_rows", [False, True])
def test_days_that_are_left_out_push_no_exception_out_unseen(lite, has_blank_rows):
    lite.supervisor.put(P, json={"rulebook": "basel2", "calendar": "weekdays"})
    days = quiet_days(270, exceptions=range(10))
    lite.settle(days[:250])
    blank = [day | {"pnl": None} for day in days[250:-1] if has_blank_rows]
    lite.settle([*blank, days[-1]])
    assert corrections(lite)["latest"]["before"]["regulatory_light"] == "red"


def test_new_weekend_rows_push_no_exception_out_unseen(lite):
    lite.settle(quiet_days(250, date(2024, 12, 27), exceptions=[0, 50, 100, 150, 200]))
    lite.settle([row("2024-12-28")])
    assert corrections(lite)["latest"]["after"]["regulatory_light"] == "green"


def test_without_a_calendar_a_day_after_a_short_holiday_is_in_turn(lite):
    lite.settle(quiet_days(250, date(2024, 12, 24), exceptions=[0, 50, 100, 150, 200]))
    lite.settle([row("2024-12-27")])
    assert regulatory(lite)["light"] == "green"
    assert corrections(lite) == {}


@pytest.mark.parametrize("was_shown", [True, False])
def test_a_statistical_alarm_is_seen_once_however_soon_it_is_corrected(lite, was_shown):
    days = quiet_days(250)
    lite.settle(days[:-100])
    lite.submit(
        [day | {"pnl": -500} if day in days[::-30] else day for day in days[-100:]]
    )
    lite.work(1000 if was_shown else 0)
    lite.settle([day | {"pnl": -10.5} for day in days[:-100:-30]], reason="why")
    assert corrections(lite)["latest"]["before"]["statistical_light"] == "red"
    told = [event["data"]["period"] for event in lite.events("verdict.corrected")]
    assert told.count("latest") == 1

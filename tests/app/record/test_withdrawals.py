"""Every mistake has a way back, and the way back leaves a trace."""

import pytest

from app.runs.verification import verify
from tests.app.record.helpers import CASES, WHY, count, register, said
from tests.world import SUBMISSIONS, P, quiet_days

AMBER = quiet_days(250, exceptions=range(100, 200, 20))


@pytest.fixture
def desk(world):
    world.supervisor.put(P, json={"calendar": "weekdays"})
    return world


def undo(world, receipt, who="bank"):
    answer = getattr(world, who).post(
        f"{SUBMISSIONS}/{receipt['id']}/withdraw", json=WHY
    )
    world.work()
    return answer


def withdraw(world, **body):
    answer = world.bank.post(f"{P}/withdrawals", json=WHY | body)
    world.work()
    return answer


def test_a_mistyped_year_is_pointed_out_and_undone(desk):
    desk.settle((CASES / "hundred_days.csv").read_bytes())
    first, quarters = desk.verdict(), desk.viewer.get(f"{P}/verdicts").json()["items"]
    slip = desk.settle((CASES / "wrong_year.csv").read_bytes())
    wrong = desk.verdict()
    assert "opens_gap" in said(slip)
    assert slip["portfolios"][0]["first_date"] == "2025-10-01"
    assert wrong["regulatory"]["exceptions"] == 151
    assert "2025-10-01" in said(wrong)["long_gap"]

    receipt = undo(desk, slip).json()
    assert receipt["withdraws"] == slip["id"]
    assert receipt["portfolios"][0]["withdrawn"] == 1
    assert desk.verdict()["doubts"] == ["corrected"]
    desk.acknowledge()
    again = desk.verdict()
    assert again["light"] == first["light"]
    assert again["days"] == 100
    assert again["findings"] == first["findings"]
    assert len(desk.viewer.get(f"{P}/verdicts").json()["items"]) == len(quarters)
    assert len(desk.stored()) == 100
    assert len(desk.stored(revision=2)) == 101
    assert verify(desk.service, wrong["run"]) == []
    assert (
        desk.bank.get(f"{SUBMISSIONS}/{slip['id']}").json()["withdrawn_by"]
        == receipt["id"]
    )
    assert undo(desk, slip).status_code == 409


@pytest.mark.parametrize("way", ["submission", "values", "series"])
def test_a_stray_series_is_named_and_can_be_put_right(desk, way):
    desk.settle(days := quiet_days(250))
    slip = desk.settle([{"date": days[-1]["date"], "actual_pnl": 1.0}])
    assert count(desk) == 249
    assert "actual_pnl" in said(desk.verdict())["late_series"]
    assert "actual_pnl" in said(slip)["late_series"]
    if way == "series":
        assert (
            desk.bank.put(P, json={"series": {"actual_pnl": None}}).status_code == 403
        )
        desk.supervisor.put(P, json={"series": {"actual_pnl": None}})
        desk.work()
    else:
        undo(desk, slip) if way == "submission" else withdraw(
            desk, fields=["actual_pnl"]
        )
        desk.acknowledge()
    assert count(desk) == 0
    assert count(desk, "2024Q4") == 0
    assert desk.verdict()["findings"] == []


def test_a_file_sent_to_the_wrong_desk_is_undone_with_what_its_header_taught(desk):
    desk.settle(AMBER[:240])
    rows = "".join(f"{day['date']},-90,40\n" for day in AMBER[240:])
    slip = desk.settle(f"date,P&L (EUR m),VaR 99 (EUR m)\n{rows}")
    assert desk.verdict()["regulatory"]["multiplier"] == 2.0
    assert "var_jump" in said(slip)
    undo(desk, slip, "supervisor")
    assert count(desk) == 5
    assert desk.bank.get(P).json()["units"] is None
    assert desk.verdict()["regulatory"]["removed_exceptions"] == 10


def test_a_submission_whose_days_changed_again_is_a_conflict_until_that_is_undone(desk):
    first = desk.settle(AMBER)
    second = desk.settle([AMBER[3] | {"pnl": 0.5}], reason="typo")
    refusal = undo(desk, first)
    assert refusal.status_code == 409
    assert AMBER[3]["date"] in refusal.json()["detail"]
    assert [undo(desk, each).status_code for each in (second, first)] == [200, 200]
    assert desk.stored() == []


def test_withdrawing_every_day_leaves_a_grey_verdict_with_the_removed_and_can_be_undone(
    desk,
):
    desk.settle(AMBER)
    receipt = withdraw(desk, **{"from": "2000-01-01", "to": "2030-01-01"}).json()
    assert desk.verdict()["light"] == "grey"
    assert desk.verdict()["regulatory"]["removed_exceptions"] == 5
    assert len(register(desk)) == 5
    assert desk.supervisor.get(f"{P}/verdicts/latest/report").status_code == 200
    undo(desk, receipt, "supervisor")
    assert count(desk) == 5
    assert desk.verdict()["regulatory"]["removed_exceptions"] == 0
    assert len(desk.stored()) == 250


def test_a_dry_run_and_an_empty_range_change_nothing(desk):
    desk.settle(AMBER)
    assert (
        withdraw(desk, fields=["pnl"], dry_run=True).json()["portfolios"][0][
            "withdrawn"
        ]
        == 250
    )
    assert [
        withdraw(desk, **body).status_code
        for body in ({}, {"fields": ["pit"]}, {"fields": ["x"]})
    ] == [422] * 3
    assert desk.bank.get(P).json()["revision"] == 1


def test_windows_and_pages_reach_past_withdrawn_days(world):
    world.settle(days := quiet_days(400))
    withdraw(world, **{"from": days[200]["date"], "to": days[299]["date"]})
    assert world.verdict()["days"] == 250
    assert world.verdict()["from"] == days[50]["date"]
    page = world.bank.get(f"{P}/observations", params={"limit": 250}).json()
    assert len(page["items"] + world.stored(cursor=page["next"])) == 300


def test_a_removed_exception_stays_in_sight_until_a_supervisor_acknowledges_it(desk):
    desk.settle(AMBER)
    day = AMBER[100]["date"]
    desk.bank.post(f"{P}/exceptions/{day}/explanation", json={"text": "A gap"})
    desk.settle([AMBER[100] | {"pnl": -9.5}], reason="Late trade")
    for period in ("latest", "2024Q3"):
        law = desk.verdict(period)["regulatory"]
        assert law["exceptions"] == 4
        assert law["removed_exceptions"] == 1
        assert law["exceptions_before_removals"] == 5
    assert desk.verdict()["regulatory"]["light_before_removals"] == "amber"
    assert desk.verdict()["doubts"][0] == "removed_exceptions"
    entry = register(desk, period="latest")[-1]
    removal = entry["removed"]
    assert entry["date"] == day
    assert entry["counted"] is False
    assert entry["explanation"] is None
    assert entry["notes"][0]["lapsed"] is True
    assert removal["before"]["pnl"] == -15
    assert removal["after"]["pnl"] == -9.5
    assert removal["reason"] == "Late trade"
    assert removal["actor"]["role"] == "bank"
    assert f"exception-{day}" in desk.viewer.get(f"{P}/verdicts/latest/report").text
    (changed,) = desk.viewer.get(f"{P}/revisions/2").json()["items"]
    assert changed["before"]["pnl"] == -15
    assert changed["after"]["pnl"] == -9.5

    assert desk.supervisor.post(f"{P}/exceptions/acknowledge", json=WHY).json() == {
        "dates": [day]
    }
    desk.work()
    law = desk.verdict()["regulatory"]
    assert law["removed_exceptions"] == 0
    assert law["amended_days"] == 1
    assert len(register(desk)) == 4
    assert register(desk, acknowledged=True)[-1]["removed"]["acknowledged"]
    trail = [
        entry["type"] for entry in desk.supervisor.get("/v1/audit").json()["items"]
    ]
    assert {"exception.removed", "exception.acknowledged"} <= set(trail)


def test_an_explanation_and_a_ruling_go_and_return_with_the_figures(desk):
    desk.settle(AMBER)
    path = f"{P}/exceptions/{AMBER[180]['date']}"
    desk.bank.post(f"{path}/explanation", json={"text": "A gap"})
    desk.supervisor.post(f"{path}/disregard", json=WHY)
    worse = desk.settle([AMBER[180] | {"pnl": -99.0}], reason="It was worse")
    assert count(desk) == 5
    assert register(desk)[0]["explanation"] is None
    undo(desk, worse)
    assert count(desk) == 4
    assert register(desk)[0]["explanation"] == "A gap"


@pytest.mark.parametrize("name", ["Equities", "equi ties", "ｅquities"])
def test_a_name_that_is_nearly_anothers_is_pointed_out(lite, name):
    assert (
        "meant to be 'equities'"
        in lite.submit(AMBER[:1], portfolio=name).json()["detail"]
    )
    assert (
        "'equities'"
        in said(lite.settle(AMBER[:1], portfolio=name, register=True))["similar_name"]
    )


def test_a_series_that_a_file_holds_once_is_pointed_out(lite):
    assert (
        "pit" in said(lite.settle([AMBER[0] | {"pit": 0.9}, *AMBER[1:]]))["lone_series"]
    )


def test_withdrawing_a_series_from_before_the_window_leaves_a_trace(desk):
    days = quiet_days(520)
    desk.settle([day | {"actual_pnl": 1.0} for day in days[:200]] + days[200:])
    assert count(desk) == 250
    withdraw(desk, fields=["actual_pnl"])
    assert count(desk) == 0
    assert "corrected" in desk.verdict()["doubts"]


def test_a_red_quarter_outlives_its_own_days(desk):
    desk.settle(quiet_days(320, exceptions=range(100, 220, 10)))
    withdraw(desk, **{"from": "2024-10-01", "to": "2024-12-31"})
    assert count(desk, "2024Q4") == 12
    assert desk.verdict("2024Q4")["regulatory"]["amended_days"] == 66


def test_earlier_days_that_come_late_are_amendments(desk):
    desk.settle(AMBER[130:])
    desk.settle(AMBER[:130])
    assert desk.verdict("2024Q4")["regulatory"]["amended_days"] == 130


def test_a_loss_removed_at_975_puts_a_desk_in_doubt(desk):
    days = quiet_days(40, var={"0.975": 4.5, "0.99": 10.0})
    desk.settle(days)
    desk.settle([days[0] | {"pnl": 0.0}], reason="Late trade")
    assert "removed_exceptions" in desk.verdict()["doubts"]


def test_each_undoing_turns_the_chain_before_it(desk):
    first = receipt = desk.settle(AMBER[:5])
    gone = []
    for _ in range(3):
        receipt = undo(desk, receipt).json()
        gone.append(
            bool(desk.bank.get(f"{SUBMISSIONS}/{first['id']}").json()["withdrawn_by"])
        )
    assert gone == [True, False, True]


def test_withdrawing_the_only_file_also_ends_the_days_that_were_owed_before_it(lite):
    owed = {
        "calendar": "weekdays",
        "series": {"var_99": {"from": "2024-06-03", "to": None}},
    }
    lite.supervisor.put(P, json=owed).raise_for_status()
    receipt = lite.settle(quiet_days(3))
    assert lite.verdict("2024Q3")["from"] == "2024-06-03"
    lite.bank.post(
        f"{SUBMISSIONS}/{receipt['id']}/withdraw", json={"reason": "why"}
    ).raise_for_status()
    lite.work()
    assert lite.viewer.get(f"{P}/verdicts").json()["items"] == []

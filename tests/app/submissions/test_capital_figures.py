"""Capital figures are stored and corrected like others, and move no backtest."""

from datetime import date

import pytest

from tests.world import SUBMISSIONS, P, quiet_days

FIGURES = {"capital_var": 30.0, "stressed_var": 70.0}
REASON = "The wrong run was used"
BACKTEST = ("light", "regulatory", "statistical", "doubts", "findings")


def capital_on(*days, **figures):
    """Return rows that hold only capital figures."""
    return [{"date": str(day)} | FIGURES | figures for day in days]


def backtest(world, period="latest"):
    """Return the parts of a verdict that no capital figure may change."""
    verdict = world.verdict(period)
    return {name: verdict[name] for name in BACKTEST}


def run_of(world, period="latest"):
    run = world.verdict(period)["run"]
    return world.supervisor.get(f"/v1/runs/{run}").raise_for_status().json()


def at_bank_level(world):
    settings = {"level": "bank", "rulebook": "crr366"}
    world.supervisor.put(P, json=settings).raise_for_status()


def withdraw(world, **request):
    answer = world.bank.post(f"{P}/withdrawals", json=request | {"reason": REASON})
    answer.raise_for_status()
    world.work()


def test_adding_the_figures_runs_the_period_again_with_the_same_backtest(world):
    at_bank_level(world)
    days = quiet_days(260, exceptions=range(100, 106))
    world.settle(days)
    before = backtest(world)
    receipt = world.settle(capital_on(*(day["date"] for day in days)))
    assert receipt["portfolios"][0]["extended"] == 260
    assert receipt["findings"] == []
    assert run_of(world)["inputs"]["revision"] == 2
    assert backtest(world) == before


def test_a_restatement_needs_a_reason(lite):
    lite.settle(quiet_days(5, **FIGURES))
    assert lite.submit(capital_on("2024-12-31", capital_var=20.0)).status_code == 409


def test_a_restatement_is_recorded(lite):
    lite.settle(quiet_days(5, **FIGURES))
    receipt = lite.settle(capital_on("2024-12-31", capital_var=20.0), reason=REASON)
    (event,) = lite.events("days.restated")
    assert event["data"]["submission"] == receipt["id"]
    assert receipt["restated_values"] == 1
    assert lite.stored()[-1]["capital_var"] == 20
    assert lite.stored(revision=1)[-1]["capital_var"] == 30


def test_a_restatement_runs_only_the_periods_whose_capital_it_changes(lite):
    at_bank_level(lite)
    lite.settle(quiet_days(520, **FIGURES))
    lite.settle(capital_on("2023-05-15", capital_var=20.0), reason=REASON)
    assert run_of(lite, "2023Q1")["inputs"]["revision"] == 1
    assert run_of(lite, "2023Q2")["inputs"]["revision"] == 2
    assert run_of(lite, "2023Q3")["inputs"]["revision"] == 1
    assert run_of(lite, "latest")["inputs"]["revision"] == 1


def test_withdrawing_the_figures_runs_the_period_again(lite):
    at_bank_level(lite)
    lite.settle(quiet_days(60, **FIGURES))
    before = backtest(lite)
    withdraw(lite, fields=["capital_var"])
    assert run_of(lite)["inputs"]["revision"] == 2
    assert backtest(lite) == before


def test_a_file_of_capital_figures_can_be_undone(lite):
    lite.settle(quiet_days(20))
    before = lite.stored()
    receipt = lite.settle(capital_on("2024-12-31", "2025-01-02"))
    path = f"{SUBMISSIONS}/{receipt['id']}/withdraw"
    lite.bank.post(path, json={"reason": REASON}).raise_for_status()
    lite.work()
    assert lite.stored() == before


def test_a_row_of_capital_figures_fills_no_missing_day(lite):
    lite.supervisor.put(P, json={"calendar": "weekdays"}).raise_for_status()
    days = quiet_days(260)
    missing = days.pop(200)["date"]
    lite.settle(days)
    before = backtest(lite)
    lite.settle(capital_on(missing))
    assert run_of(lite)["inputs"]["unfiled"] == [missing]
    assert backtest(lite) == before


def test_a_capital_figure_does_not_make_an_empty_row_vanish(lite):
    days = quiet_days(260)
    empty = days[200]["date"]
    days[200] = {"date": empty}
    lite.settle(days)
    before = backtest(lite)
    receipt = lite.settle(capital_on(empty))
    assert receipt["findings"][0]["code"] == "capital_left_out"
    assert backtest(lite) == before


def test_rows_of_capital_figures_move_no_window_and_complete_no_quarter(lite):
    lite.settle(quiet_days(250, date(2024, 12, 27), exceptions=[0]))
    before = backtest(lite, "2024Q4")
    lite.settle(capital_on("2024-12-30", "2024-12-31", "2025-01-02"))
    inputs = run_of(lite, "2024Q4")["inputs"]
    assert inputs["to"] == "2024-12-27"
    assert inputs["provisional"]
    assert backtest(lite, "2024Q4") == before
    assert lite.supervisor.get(f"{P}/verdicts/2025Q1").status_code == 404


def test_an_exception_withdrawn_from_beside_capital_figures_leaves_its_trace(lite):
    days = quiet_days(260, exceptions=[200], **FIGURES)
    lite.settle(days)
    day = days[200]["date"]
    withdraw(lite, fields=["pnl", "var_99"], **{"from": day, "to": day})
    assert "removed_exceptions" in lite.verdict()["doubts"]


def test_capital_figures_may_come_before_any_other(lite):
    receipt = lite.settle(capital_on("2024-12-30", "2024-12-31"))
    assert receipt["runs"] == []
    lite.settle(quiet_days(20))
    assert lite.stored()[-1]["capital_var"] == 30
    assert run_of(lite)["inputs"]["amended_days"] == 0


def as_csv(stressed_var):
    return f"date,pnl,var_99,Stressed VaR\n2024-12-31,-1,10,{stressed_var}\n"


@pytest.mark.parametrize(("reason", "stored"), [({}, 70), ({"reason": REASON}, 80)])
def test_a_column_that_only_its_header_names_restates_only_with_a_reason(
    lite, reason, stored
):
    lite.settle(as_csv(70))
    lite.settle(as_csv(80), **reason)
    assert lite.stored()[0]["stressed_var"] == stored


def test_a_column_that_the_portfolio_has_ignored_stays_unread(lite):
    lite.settle(as_csv(70), column="Stressed VaR=ignore")
    receipt = lite.settle(as_csv(70))
    assert receipt["findings"][0]["code"] == "capital_left_out"
    assert lite.stored()[0]["stressed_var"] is None

"""P&L and forecasts that come in two files, and are joined by date."""

import pandas as pd
import pytest

import tailwatch
from tests.commands import in_this_process
from tests.reference import ROOT

DESK = pd.read_csv(ROOT / "examples" / "desk.csv")
PNL = DESK[["date", "pnl"]]
FORECASTS = DESK.drop(columns="pnl")
VAR = DESK[["date", "var_99"]]
EXCEPTIONS = DESK.index[-DESK.pnl > DESK.var_99]


def test_two_files_give_the_verdict_of_one_in_any_order_of_rows():
    shuffled = FORECASTS.sample(frac=1, random_state=0)
    checked = tailwatch.check(PNL, forecasts=shuffled)
    assert checked.verdict == tailwatch.check(DESK).verdict
    assert checked.findings == []


def test_each_option_reaches_the_file_that_has_its_column():
    losses = PNL.assign(pnl=-PNL.pnl).rename(columns={"pnl": "Outcome"})
    limits = VAR.rename(columns={"var_99": "Model A"})
    checked = tailwatch.check(
        losses, forecasts=limits, column={"Outcome": "loss", "Model A": "var_99"}
    )
    assert checked.verdict.regulatory.exceptions == 7
    with pytest.raises(tailwatch.Problem, match="no column 'Nowhere'"):
        tailwatch.check(PNL, forecasts=VAR, column={"Nowhere": "pit"})


def test_pnl_from_before_the_first_forecast_is_named_and_is_no_exception():
    checked = tailwatch.check(PNL, forecasts=VAR[100:])
    assert checked.verdict.days == 150
    assert checked.verdict.regulatory.exceptions == (EXCEPTIONS >= 100).sum()
    assert checked.verdict.doubts == []
    (note,) = checked.file_notes()
    assert "100 dates with a P&L and no forecast" in note
    assert f"on {PNL.date[PNL.pnl[:100].idxmin()]}" in note


@pytest.mark.parametrize("rulebook", ["frtb", "basel2"])
def test_a_large_loss_without_its_forecast_puts_the_verdict_in_doubt(rulebook):
    worst = (DESK.pnl / DESK.var_99).idxmin()
    for forecasts in (VAR.drop(worst), VAR[:worst]):
        verdict = tailwatch.check(PNL, forecasts=forecasts, rulebook=rulebook).verdict
        assert verdict.doubts[0] == "unmatched_loss"
        assert DESK.date[worst] in map(str, verdict.findings[0].dates)


def test_a_later_unmatched_loss_leaves_an_earlier_period_alone():
    forecasts = VAR[VAR.date < "2024-09"]
    assert (
        tailwatch.check(PNL, forecasts=forecasts, period="2024Q1").verdict.doubts == []
    )


def test_a_forecast_without_its_pnl_is_a_missing_day():
    checked = tailwatch.check(PNL.drop(3), forecasts=VAR)
    assert checked.verdict.regulatory.standing_count.missing_days == 1
    assert checked.file_notes() == [
        "Taken as missing days: 1 date with a forecast and no P&L (2024-01-22)."
    ]


def test_one_pnl_serves_every_model():
    models = pd.concat([VAR.assign(desk="a"), VAR.assign(desk="b", var_99=1e9)])
    verdicts = tailwatch.check(PNL, forecasts=models).verdicts
    assert [verdict.regulatory.exceptions for verdict in verdicts] == [7, 0]


def test_a_field_in_both_files_comes_from_its_own():
    stale = DESK.assign(pnl=DESK.pnl / 2)[["date", "pnl", "var_99"]]
    checked = tailwatch.check(PNL.assign(var_99=1e9), forecasts=stale)
    assert checked.verdict.regulatory.exceptions == 7
    assert checked.file_notes()[0].startswith("Both files hold pnl, var_99.")


@pytest.mark.parametrize(
    ("pnl", "forecasts", "refusal"),
    [
        (PNL[:100], VAR[100:], "No date of 'file' has both"),
        (PNL, pd.concat([VAR, VAR[:1]]), "In the file of forecasts: .* same portfolio"),
        (PNL, VAR.assign(var_99=-VAR.var_99), "risk_sign"),
        (
            pd.concat([PNL.assign(desk="fx"), PNL.assign(desk="rates")]),
            VAR.assign(desk="fx"),
            "Only the file of P&L has rates",
        ),
        (
            PNL.rename(columns={"pnl": "P&L (EUR m)"}),
            VAR.rename(columns={"var_99": "VaR 99% (USD m)"}),
            "the same units",
        ),
    ],
)
def test_files_that_do_not_belong_together_are_refused(pnl, forecasts, refusal):
    with pytest.raises(tailwatch.Problem, match=refusal):
        tailwatch.check(pnl, forecasts=forecasts)


def test_the_command_names_unmatched_dates_and_spares_both_files(tmp_path):
    PNL.to_csv(tmp_path / "pnl.csv", index=False)
    VAR[:-1].to_csv(tmp_path / "var.csv", index=False)
    command = ["check", tmp_path / "pnl.csv", "--forecasts", tmp_path / "var.csv"]
    ended = in_this_process(*command)
    assert ended.exit_code == 0
    assert "1 date with a P&L and no forecast (2024-12-31)" in ended.output
    assert in_this_process(*command, "--report", tmp_path / "var.csv").exit_code == 2


def test_forecasts_that_stand_on_the_day_they_were_made_are_moved_before_the_join():
    made_the_day_before = VAR.assign(var_99=VAR.var_99.shift(-1).ffill())
    checked = tailwatch.check(
        PNL, forecasts=made_the_day_before, forecasts_dated="origin"
    )
    assert (
        checked.verdict.regulatory
        == tailwatch.check(PNL[1:], forecasts=VAR).verdict.regulatory
    )

"""Capital figures are read from every kind of table, and cost no file its backtest."""

import io
import json
from datetime import date

import pandas as pd
import pytest

import tailwatch
from tailwatch.problems import Invalid
from tests.tailwatch.reading.dialects import days_of, read

MONDAY = date(2024, 12, 16)
TUESDAY = date(2024, 12, 17)
PLAIN = {MONDAY: {"pnl": -1, "var_99": 10}, TUESDAY: {"pnl": 2, "var_99": 11}}
FIGURES = {
    "capital_var": 30.5,
    "stressed_var": 70.5,
    "capital_es": 40.5,
    "stress_scenario": 5.5,
}
WITH_FIGURES = PLAIN | {MONDAY: PLAIN[MONDAY] | FIGURES}


def table(header, monday="30", tuesday="31"):
    """Return the two plain days as CSV, with more columns."""
    return (
        f"date,pnl,var_99,{header}\n{MONDAY},-1,10,{monday}\n{TUESDAY},2,11,{tuesday}\n"
    )


def frame():
    rows = [{"date": str(day)} | values for day, values in WITH_FIGURES.items()]
    return pd.DataFrame(rows)


def findings_on(content, **options):
    _, records = read(content, **options)
    _, findings = records[0]
    return {finding.code: finding.message for finding in findings}


@pytest.mark.parametrize("writer", ["to_csv", "to_excel", "to_parquet"])
def test_each_format_is_read(writer):
    file = io.BytesIO()
    getattr(frame(), writer)(file, index=False)
    assert days_of(file.getvalue())["p"] == WITH_FIGURES


def test_flat_json_is_read():
    assert days_of(frame().to_json(orient="records"))["p"] == WITH_FIGURES


def test_check_keeps_the_figures_of_a_dataframe_out_of_the_window():
    checked = tailwatch.check(frame()).portfolios["file"]
    assert checked.record.values == WITH_FIGURES
    assert checked.window.days.columns.keys() == {"pnl", "var_99"}


def test_check_joins_the_figures_of_a_second_file():
    pnls = frame()[["date", "pnl"]]
    forecasts = frame().drop(columns="pnl")
    checked = tailwatch.check(pnls, forecasts=forecasts).portfolios["file"]
    assert checked.record.values == WITH_FIGURES


def test_check_refuses_a_file_that_has_nothing_to_backtest():
    with pytest.raises(tailwatch.Problem, match="holds no day"):
        tailwatch.check(frame()[["date", "capital_var"]])


@pytest.mark.parametrize(
    ("header", "field"),
    [
        ("Capital VaR", "capital_var"),
        ("VaR for capital", "capital_var"),
        ("Capital VaR 10d 99%", "capital_var"),
        ("Stressed VaR", "stressed_var"),
        ("sVaR", "stressed_var"),
        ("10-day stressed VaR", "stressed_var"),
        ("Capital ES", "capital_es"),
        ("IMCC", "capital_es"),
        ("Stress scenario risk measure", "stress_scenario"),
        ("SSRM", "stress_scenario"),
    ],
)
def test_a_header_names_a_capital_figure(header, field):
    assert days_of(table(header))["p"][MONDAY] == PLAIN[MONDAY] | {field: 30}


@pytest.mark.parametrize(
    "header", ["Stressed VaR 99", "1-day stressed VaR", "10-day VaR", "sVaR 10d 95%"]
)
def test_a_header_that_may_mean_another_figure_is_not_read(header):
    assert days_of(table(header))["p"] == PLAIN


def test_a_capital_figure_does_not_stand_in_for_an_absent_var():
    days = days_of(f"date,pnl,Capital VaR\n{MONDAY},-1,30\n")
    assert days["p"] == {MONDAY: {"pnl": -1, "capital_var": 30}}


def test_each_desk_gets_its_own_column():
    content = (
        "date,FX P&L,FX VaR 99%,FX Stressed VaR,EQ P&L,EQ VaR 99%,EQ Stressed VaR\n"
        f"{MONDAY},-1,10,70,2,11,80\n"
    )
    days = days_of(content)
    assert days["FX"][MONDAY]["stressed_var"] == 70
    assert days["EQ"][MONDAY]["stressed_var"] == 80


def test_a_table_with_a_row_for_each_measure_is_read():
    content = (
        "date,measure,value\n"
        f"{MONDAY},P&L,-1\n{MONDAY},VaR 99,10\n{MONDAY},Stressed VaR,70\n"
        f"{TUESDAY},P&L,2\n{TUESDAY},VaR 99,11\n"
    )
    assert days_of(content)["p"] == PLAIN | {
        MONDAY: PLAIN[MONDAY] | {"stressed_var": 70}
    }


def test_the_figures_follow_risk_sign():
    content = f"date,pnl,var_99,capital_var\n{MONDAY},-1,-10,-30\n"
    days = days_of(content, conventions={"risk_sign": "negative"})
    assert days["p"][MONDAY]["capital_var"] == 30


def test_one_column_can_be_named_as_negative():
    days = days_of(table("Stress", "-30", "-31"), column=["Stress=-stressed_var"])
    assert days["p"][MONDAY]["stressed_var"] == 30


def test_the_figures_stay_on_their_rows_when_forecasts_move():
    days = days_of(table("capital_var"), forecasts_dated="origin")["p"]
    assert days[MONDAY] == {"capital_var": 30}
    assert days[TUESDAY] == {"pnl": 2, "var_99": 10, "capital_var": 31}


def test_a_gap_between_weekly_figures_is_no_day():
    as_csv = f"date,stressed_var\n{MONDAY},70\n{TUESDAY},\n"
    rows = [
        {"date": str(MONDAY), "stressed_var": 70},
        {"date": str(TUESDAY), "stressed_var": None},
    ]
    as_json = json.dumps({"observations": rows})
    assert days_of(as_csv)["p"] == {MONDAY: {"stressed_var": 70}}
    assert days_of(as_json)["p"] == {MONDAY: {"stressed_var": 70}}


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (table("stress_scenario", "Lehman", "Covid"), "Row 2"),
        (table("capital_var", "30", "-31"), "Row 3: The capital VaR is negative"),
        (table("capital_var", "30", "1e99"), "absurdly large"),
        (table("Capital VaR", "30000", "31000"), "times VaR"),
        (table("sVaR,Stressed VaR", "70,71", "72,73"), "could be stressed_var too"),
        (table("sVaR,sVaR", "70,71", "72,73"), "could be stressed_var too"),
        (table("sVaR (USD)").replace("pnl", "pnl (EUR)"), "Send it in EUR"),
    ],
)
def test_a_bad_column_that_only_its_header_names_is_left_out(content, cause):
    assert days_of(content)["p"] == PLAIN
    assert cause in findings_on(content)["capital_left_out"]


def test_an_odd_size_under_the_fields_own_name_is_stored_with_a_finding():
    content = table("capital_var", "30000", "31000")
    assert days_of(content)["p"][MONDAY]["capital_var"] == 30000
    assert "times VaR" in findings_on(content)["capital_size"]


def test_an_ignored_column_is_not_read():
    content = table("stressed_var")
    options = {"column": ["stressed_var=ignore"]}
    assert days_of(content, **options)["p"] == PLAIN
    assert "capital_left_out" not in findings_on(content, **options)


@pytest.mark.parametrize(
    ("cell", "cause"), [("-31", "is negative"), ("Covid", "not a number")]
)
def test_a_bad_value_in_a_column_that_the_sender_names_is_refused(cell, cause):
    with pytest.raises(Invalid) as refusal:
        days_of(table("Stress", "30", cell), column=["Stress=stressed_var"])
    (fault,) = refusal.value.errors
    assert fault.row == 3
    assert cause in fault.message


def test_a_weekday_with_blank_cells_stays_a_missing_day_without_a_calendar():
    content = table("capital_var") + "2024-12-18,,,32\n2024-12-19,1,10,33\n"
    assert days_of(content)["p"][date(2024, 12, 18)] == {}
    assert "no P&L and no forecast" in findings_on(content)["capital_left_out"]


def test_a_weekly_figure_on_a_saturday_is_no_missing_day():
    content = table("sVaR", "", "") + "2024-12-21,,,70\n2024-12-23,1,10,\n"
    checked = tailwatch.check(content.encode()).portfolios["file"]
    assert checked.record.values[date(2024, 12, 21)] == {"stressed_var": 70}
    assert checked.window.length == 3


@pytest.mark.parametrize(("cell", "stored"), [(70, {"stressed_var": 70}), (-70, None)])
def test_a_desks_blank_cells_in_a_shared_row_make_no_empty_day(cell, stored):
    content = (
        "date,FX P&L,FX VaR 99%,FX Stressed VaR,EQ P&L,EQ VaR 99%\n"
        f"{MONDAY},-1,10,,2,11\n{TUESDAY},,,{cell},2,11\n2024-12-18,-1,10,,2,11\n"
    )
    assert days_of(content)["FX"].get(TUESDAY) == stored

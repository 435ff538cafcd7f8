"""The same desks give the same days, in each layout that the reader knows."""

import io
import zipfile
from datetime import date

import openpyxl
import pytest
import xlsxwriter
from hypothesis import given, settings
from hypothesis import strategies as st

import tailwatch
from tailwatch.problems import Invalid
from tests.tailwatch.reading.dialects import days_of, read, saved
from tests.tailwatch.reading.layouts import (
    LAYOUTS,
    SPELLINGS,
    expected_days,
    frames,
    wide,
)


@pytest.mark.study
@pytest.mark.parametrize("layout", LAYOUTS)
@settings(max_examples=12, deadline=None, derandomize=True)
@given(frames(), st.sampled_from(SPELLINGS))
def test_generated_desks_give_the_same_days_in_every_layout(layout, frame, spelling):
    content = LAYOUTS[layout](frame.rename(columns=spelling))
    sheet = None
    if layout == "a sheet for each desk":
        sheet = "*"
    assert days_of(content, sheet=sheet) == expected_days(frame)


@settings(max_examples=10, deadline=None, derandomize=True)
@given(frames())
def test_a_dataframe_may_have_any_of_these_shapes(frame):
    numbered = frame.assign(
        date=[int(f"{day:%Y%m%d}") for day in frame.date]
    ).set_index("date")
    for shaped in (
        frame,
        frame.set_index(["date", "desk"]),
        wide(frame),
        numbered.rename_axis(None),
    ):
        for name, checked in tailwatch.check(shaped).portfolios.items():
            pnl = checked.window.days.columns["pnl"]
            assert pnl.tolist() == frame[frame.desk == name].pnl.tolist()


# Five days, each with a date, a P&L and a VaR.
ROWS = "".join(
    f"2024-03-{day:02},{(-1) ** day * day},{20 + 2 * day}\n" for day in range(4, 9)
)


@pytest.mark.parametrize(
    "name",
    [
        "VaR 99% 10d",
        "10-day VaR 99",
        "Stressed VaR 99%",
        "SVaR99",
        "VaR(99,10)",
        "var_99_10",
        "VaR limit",
    ],
)
def test_another_figure_is_never_taken_for_the_daily_var(name):
    try:
        how, [(record, findings)] = read(f'date,pnl,"{name}"\n{ROWS}')
    except Invalid as refusal:
        said = refusal.detail
    else:
        assert how.unknown_columns == [name]
        assert list(record.rows.columns) == ["pnl"]
        said = next(
            finding.message for finding in findings if finding.code == "unread_column"
        )
    assert name in said


@pytest.mark.parametrize(
    ("header", "message"),
    [
        ("date,P&L (EUR m),VaR 99 (EUR 000s)", "different units"),
        ("date,P&L (%),VaR 99 (bp)", "different units"),
        ("date,a,b", "No P&L or forecast could be read"),
    ],
)
def test_headers_that_do_not_settle_it_are_refused_with_the_columns(header, message):
    with pytest.raises(Invalid, match=message) as refusal:
        read(f"{header}\n{ROWS}")
    assert [column.sample[0] for column in refusal.value.columns] == [
        "2024-03-04",
        "4",
        "28",
    ]


def test_columns_are_asked_about_from_their_values_alone():
    with pytest.raises(Invalid) as refusal:
        read(f"x,y,z\n{ROWS}")
    sign, level = refusal.value.proposal.questions
    assert sign.answers[1].settings[0].value == "y=loss"
    assert level.answers[0].settings[0].value == "z=var_99"


def test_a_real_zero_that_a_formula_gave_is_read():
    file = io.BytesIO()
    with xlsxwriter.Workbook(file) as book:
        sheet = book.add_worksheet()
        sheet.write_row(0, 0, ["date", "pnl"])
        for row, value in enumerate([0, -3], start=1):
            sheet.write(row, 0, f"2024-03-0{row}")
            sheet.write_formula(row, 1, f"={value}*1", value=value)
    assert [day["pnl"] for day in days_of(file.getvalue())["p"].values()] == [0, -3]


def test_a_dead_formula_in_a_column_that_is_not_read_does_no_harm():
    book = openpyxl.Workbook()
    for row in (["date", "pnl", "Breach?"], ["2024-03-04", 1, "=B2<0"]):
        book.active.append(row)
    assert days_of(saved(book)) == {"p": {date(2024, 3, 4): {"pnl": 1}}}


@pytest.mark.parametrize(
    ("content", "named"),
    [
        (b"%PDF-1.7\n", "PDF"),
        (b"MATLAB 5.0 MAT-file, Platform", "MATLAB"),
        (b"SQLite format 3\0", "SQLite"),
        (b"ARROW1\0\0", "Arrow"),
        (b"PAR1 cut short", "Parquet"),
    ],
)
def test_a_format_that_cannot_be_read_is_named(content, named):
    with pytest.raises(Invalid, match=named):
        read(content + bytes(64))


def test_a_zip_of_two_tables_is_refused_with_their_names():
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w") as archive:
        for name in ("a.csv", "b.csv"):
            archive.writestr(name, f"date,pnl,var_99\n{ROWS}")
    with pytest.raises(Invalid, match=r"a\.csv.*b\.csv"):
        read(file.getvalue())


@pytest.mark.parametrize(
    "upper", [",,Stressed", ",1-day,10-day", ",Hypothetical,Limit"]
)
def test_an_upper_row_that_makes_it_another_figure_is_heeded(upper):
    how, [(record, _)] = read(f"{upper}\nDate,P&L,VaR 99\n{ROWS}")
    assert list(record.rows.columns) == ["pnl"]
    assert len(how.unknown_columns) == 1


def test_an_upper_row_can_name_a_loss():
    days = days_of(f",Loss,Risk\nDate,Hypothetical,VaR 99\n{ROWS}")["p"]
    assert days[date(2024, 3, 4)]["pnl"] == -4


@pytest.mark.parametrize(
    "header",
    [
        "Date,Return,quantile_0.99",
        "Date,Loss,quantile 1%",
        'Date,P&L,"VaR(1,99%)"',
        "date,pnl,VaR_99_10",
    ],
)
def test_a_name_with_two_meanings_is_refused(header):
    with pytest.raises(Invalid, match="ambiguous"):
        read(f"{header}\n{ROWS}")


@pytest.mark.parametrize("word", ["(US$)", "(TEUR)", "(gross)"])
def test_a_word_that_every_figure_shares_is_no_desk(word):
    assert list(days_of(f"Date,P&L {word},VaR 99 {word}\n{ROWS}")) == ["p"]


@pytest.mark.parametrize(
    "content",
    [
        "Date,P&L,Dirty,VaR 99\n2024-03-04,1.5,-20.5,10.5\n",
        "date,measure,horizon,value\n2024-03-04,pnl,1,1.5\n2024-03-04,var_99,10,30.5\n",
        (
            "date,measure,value,Actual result\n"
            "2024-03-04,pnl,1.5,-20.5\n2024-03-04,var_99,10.5,\n"
        ),
    ],
)
def test_an_unread_figure_is_seen_in_a_single_day_and_beside_a_long_table(content):
    _, [(_, findings)] = read(content)
    assert "unread_column" in [finding.code for finding in findings]


def test_a_long_table_may_spell_a_measure_in_two_ways_and_names_its_desk_column():
    rows = "".join(
        f"2024-03-0{day},A,P&L,1\n2024-03-0{day},B,PnL,2\n" for day in (4, 5)
    )
    days = days_of(f"date,desk,measure,value\n{rows}")["B"]
    assert days[date(2024, 3, 5)] == {"pnl": 2}
    with pytest.raises(Invalid, match="column=ticker=portfolio"):
        read("date,ticker,measure,value\n" + rows.replace("PnL", "P&L"))


def test_desks_with_dates_of_their_own_are_never_put_on_anothers():
    rows = "".join(f"2024-03-0{day},1,9,2024-04-0{day},2,9\n" for day in (4, 5))
    with pytest.raises(Invalid, match="dates of its own"):
        read(f"FX Date,FX P&L,FX VaR 99,Rates Date,Rates P&L,Rates VaR 99\n{rows}")

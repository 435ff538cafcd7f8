"""The same desks, laid out in each of the ways that the reader knows, give the same days."""

import csv
import io
import json
import zipfile
from datetime import date

import numpy as np
import openpyxl
import pandas as pd
import pytest
import xlsxwriter
from hypothesis import given, settings
from hypothesis import strategies as st

import tailwatch
from tailwatch.problems import Invalid
from tests.tailwatch.reading.dialects import days_of, read

SPELLINGS = [
    {"pnl": "pnl", "var_99": "var_99", "es_97.5": "es_97.5"},
    {"pnl": "P&L", "var_99": "VaR 99%", "es_97.5": "ES 97.5%"},
    {"pnl": "Hypothetical PnL", "var_99": "VaR_0.99", "es_97.5": "CVaR 97.5"},
]


@st.composite
def frames(draw):
    """One row for each desk and day, with the fields as columns."""
    rng = np.random.default_rng(draw(st.integers(0, 2**32)))
    names = draw(
        st.lists(
            st.sampled_from(["FX", "Rates", "Credit", "EQD", "Zürich"]),
            min_size=2,
            unique=True,
        )
    )
    dates = pd.bdate_range(
        draw(st.dates(date(2001, 1, 1), date(2024, 1, 1))),
        periods=draw(st.integers(6, 40)),
    )
    frame = pd.MultiIndex.from_product(
        [names, dates.date], names=["desk", "date"]
    ).to_frame(index=False)
    var = rng.uniform(2, 3, len(frame)) * draw(st.sampled_from([1, 1000, 10**6]))
    figures = {
        "pnl": var * rng.normal(0, 0.4, len(frame)),
        "var_99": var,
        "es_97.5": 1.1 * var,
    }
    return frame.assign(**figures).round(2)


def text(rows, **dialect):
    csv.writer(file := io.StringIO(), **dialect).writerows(rows)
    return file.getvalue()


def wide(frame):
    return (
        frame.pivot(index="date", columns="desk").swaplevel(axis=1).sort_index(axis=1)
    )


def groups(frame, pattern):
    table = wide(frame)
    return table.set_axis(
        [pattern.format(*pair) for pair in table.columns], axis=1
    ).to_csv()


def merged_header(frame):
    table = wide(frame)
    desks, measures = zip(*table.columns, strict=True)
    upper = [
        desk if desk not in desks[:place] else "" for place, desk in enumerate(desks)
    ]
    return text([["", *upper], ["Date", *measures], *table.itertuples()])


def sheets(frame):
    with pd.ExcelWriter(file := io.BytesIO()) as book:
        pd.DataFrame([["Prepared by Risk Control"]]).to_excel(
            book, sheet_name="Cover", header=False
        )
        for name, own in frame.groupby("desk"):
            own.drop(columns="desk").to_excel(book, sheet_name=name, index=False)
    return file.getvalue()


def noted(frame):
    rows = [[*row, "", ""] for row in (frame.columns, *frame.values)]
    rows[1][-1], rows[2][-1] = "Exceptions", 3
    return text([["Backtesting report"], [], *rows, [], ["Source: front office"]])


def zipped(frame):
    with zipfile.ZipFile(file := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("export/desks.csv", frame.to_csv(index=False))
        archive.writestr("__MACOSX/export/._desks.csv", b"\0\5")
    return file.getvalue()


def excel(table):
    table.to_excel(file := io.BytesIO())
    return file.getvalue()


def as_losses(frame):
    return (
        frame.assign(Loss=-frame.iloc[:, 2])
        .drop(columns=frame.columns[2])
        .to_csv(index=False)
    )


LAYOUTS = {
    "unnamed index": lambda frame: frame.set_index("date").rename_axis(None).to_csv(),
    "row numbers": lambda frame: frame.to_csv(),
    "row names as in R": lambda frame: frame.set_index("date").to_csv(
        index_label=False
    ),
    "a row for each measure": lambda frame: frame.melt(["desk", "date"]).to_csv(
        index=False
    ),
    "desk before measure": lambda frame: groups(frame, "{0} {1}"),
    "desk after measure": lambda frame: groups(frame, "{1}_{0}"),
    "header of pandas in three rows": lambda frame: wide(frame).to_csv(),
    "header with merged cells": merged_header,
    "a sheet for each desk": sheets,
    "desks merged across a sheet": lambda frame: excel(wide(frame)),
    "desks merged down a sheet": lambda frame: excel(frame.set_index(["desk", "date"])),
    "dates merged down a sheet": lambda frame: excel(
        frame.set_index(["date", "desk"]).sort_index()
    ),
    "notes": noted,
    "closing time": lambda frame: frame.assign(
        date=frame.date.astype(str) + " 17:30:00"
    ).to_csv(index=False),
    "spaces": lambda frame: frame.to_csv(sep=" ", index=False),
    "records": lambda frame: json.dumps(frame.astype({"date": str}).to_dict("records")),
    "records of pandas": lambda frame: frame.to_json(
        orient="records", date_format="iso"
    ),
    "columns of pandas": lambda frame: frame.to_json(date_format="iso"),
    "zip": zipped,
    "losses": as_losses,
    "units": lambda frame: (
        frame.set_index(["desk", "date"]).add_suffix(" (EUR 000s)").to_csv()
    ),
    "parquet": lambda frame: frame.set_index("date").to_parquet(),
}


def expected(frame):
    return {
        name: own.drop(columns="desk").set_index("date").to_dict("index")
        for name, own in frame.groupby("desk")
    }


@pytest.mark.study
@pytest.mark.parametrize("layout", LAYOUTS)
@settings(max_examples=12, deadline=None, derandomize=True)
@given(frames(), st.sampled_from(SPELLINGS))
def test_generated_desks_give_the_same_days_in_every_layout(layout, frame, spelling):
    content = LAYOUTS[layout](frame.rename(columns=spelling))
    assert days_of(content, sheet="*" if "each desk" in layout else None) == expected(
        frame
    )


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
            assert (
                checked.window.days.columns["pnl"].tolist()
                == frame[frame.desk == name].pnl.tolist()
            )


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
        assert (how.unknown_columns, list(record.rows.columns)) == ([name], ["pnl"])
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


def test_columns_are_proposed_from_their_values_alone():
    with pytest.raises(Invalid) as refusal:
        read(f"x,y,z\n{ROWS}")
    assert [column.field or column.proposed for column in refusal.value.columns] == [
        "date",
        "pnl",
        "var_99",
    ]


def test_a_real_zero_that_a_formula_gave_is_read():
    with xlsxwriter.Workbook(file := io.BytesIO()) as book:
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
    book.save(file := io.BytesIO())
    assert days_of(file.getvalue()) == {"p": {date(2024, 3, 4): {"pnl": 1}}}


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
    with zipfile.ZipFile(file := io.BytesIO(), "w") as archive:
        for name in ("a.csv", "b.csv"):
            archive.writestr(name, f"date,pnl,var_99\n{ROWS}")
    with pytest.raises(Invalid, match=r"a\.csv.*b\.csv"):
        read(file.getvalue())


@pytest.mark.parametrize(
    "upper", [",,Stressed", ",1-day,10-day", ",Hypothetical,Limit"]
)
def test_an_upper_row_that_makes_it_another_figure_is_heeded(upper):
    how, [(record, _)] = read(f"{upper}\nDate,P&L,VaR 99\n{ROWS}")
    assert (list(record.rows.columns), len(how.unknown_columns)) == (["pnl"], 1)


def test_an_upper_row_can_name_a_loss():
    assert (
        days_of(f",Loss,Risk\nDate,Hypothetical,VaR 99\n{ROWS}")["p"][date(2024, 3, 4)][
            "pnl"
        ]
        == -4
    )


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
        "date,measure,value,Actual result\n2024-03-04,pnl,1.5,-20.5\n2024-03-04,var_99,10.5,\n",
    ],
)
def test_an_unread_figure_is_seen_in_a_single_day_and_beside_a_long_table(content):
    _, [(_, findings)] = read(content)
    assert "unread_column" in [finding.code for finding in findings]


def test_a_long_table_may_spell_a_measure_in_two_ways_and_names_its_desk_column():
    rows = "".join(
        f"2024-03-0{day},A,P&L,1\n2024-03-0{day},B,PnL,2\n" for day in (4, 5)
    )
    assert days_of(f"date,desk,measure,value\n{rows}")["B"][date(2024, 3, 5)] == {
        "pnl": 2
    }
    with pytest.raises(Invalid, match="column=ticker=portfolio"):
        read("date,ticker,measure,value\n" + rows.replace("PnL", "P&L"))


def test_desks_with_dates_of_their_own_are_never_put_on_anothers():
    rows = "".join(f"2024-03-0{day},1,9,2024-04-0{day},2,9\n" for day in (4, 5))
    with pytest.raises(Invalid, match="dates of its own"):
        read(f"FX Date,FX P&L,FX VaR 99,Rates Date,Rates P&L,Rates VaR 99\n{rows}")

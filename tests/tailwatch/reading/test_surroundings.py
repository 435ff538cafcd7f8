"""A table is found among totals, units, other keys and other files."""

import io
import json
import zipfile
from datetime import date

import pytest

from tailwatch.problems import Invalid
from tests.tailwatch.reading.dialects import days_of, read

HEADER = "Desk,Date,P&L,VaR 99%\n"
# The sums are -17.5 and 60.
DAYS = "".join(f"FX,2024-03-0{day},{2.5 - day},12\n" for day in range(4, 9))
RECORDS = [{"date": "2024-03-04", "pnl": 1}]
ONE_DAY = {"p": {date(2024, 3, 4): {"pnl": 1}}}


def left_out(content):
    _, [(_, findings), *_] = read(content)
    return [each.message for each in findings if each.code == "cells_left_out"]


@pytest.mark.parametrize(
    "row",
    [
        "Total,,-1,2",
        "Gesamt,,-17.5,60",
        ",,-17.5,",
        "FX,Moyenne,-3.5,12",
        "FX,Summe 2024,-17.5,60",
    ],
)
def test_a_total_is_left_out_with_a_note(row):
    assert days_of(HEADER + DAYS + row) == days_of(HEADER + DAYS)
    assert "row 7" in left_out(HEADER + DAYS + row)[0]


def test_each_desks_subtotal_is_left_out():
    first = DAYS + "FX zusammen,,-17.5,60\n"
    content = HEADER + first + first.replace("FX", "MM") + "Alle,,-35,120"
    assert days_of(content) == days_of(HEADER + DAYS + DAYS.replace("FX", "MM"))


@pytest.mark.parametrize(
    "rows",
    [
        DAYS + "FX,,-20,12",
        DAYS + "FX,,-17.5,12",
        DAYS + "MM,,-20,12",
        DAYS.replace("FX", "Total") + "Total,,-20,12",
        "FX,,-20,12\n" + DAYS,
        "FX,,#REF!,#REF!\n" + DAYS,
        "-,-,-,stressed\n" + DAYS,
        "-,-,Tsd.,Mrd.\n" + DAYS,
    ],
)
def test_any_other_row_without_a_date_is_refused(rows):
    with pytest.raises(Invalid):
        read(HEADER + rows)


@pytest.mark.parametrize(
    "units",
    ["-,-,EUR,EUR", ",yyyy-mm-dd,EUR m,EUR m", "Text,Tag,Taler,Taler", "-,-,-,-"],
)
def test_a_row_of_units_is_left_out_with_a_note(units):
    content = f"{HEADER}{units}\n{DAYS}"
    assert days_of(content) == days_of(HEADER + DAYS)
    assert left_out(content) == ["Row 2 held units, and was not read as a day."]


def test_the_units_in_such_a_row_must_agree():
    with pytest.raises(Invalid, match="EUR and JPY"):
        read(f"{HEADER}-,-,EUR,JPY\n{DAYS}")


def test_all_that_was_left_out_is_in_one_finding():
    [message] = left_out(HEADER + DAYS.replace("\n", ",,note\n", 1) + "Total,,1,2")
    assert "a total" in message
    assert "under no header" in message


@pytest.mark.parametrize(
    "document",
    [
        {"rows": RECORDS},
        {"status": "ok", "errors": [], "result": {"count": 1, "items": RECORDS}},
        {"columns": ["date", "pnl"], "rows": RECORDS},
    ],
)
def test_the_only_list_of_records_is_the_table(document):
    assert days_of(json.dumps(document)) == ONE_DAY


def test_the_keys_beside_the_list_are_named_as_unread():
    [message] = left_out(json.dumps({"book": "metals", "rows": RECORDS}))
    assert message.endswith("were not read: book.")


def test_two_lists_of_records_are_refused_by_name():
    with pytest.raises(Invalid, match=r"2 lists of records \(fx, mm\)"):
        read(json.dumps({"fx": RECORDS, "mm": RECORDS}))


@pytest.mark.parametrize(
    "names",
    [
        ["./day.csv", "./.DS_Store", "__MACOSX/._day.csv"],
        ["Licensed_Bank_VaR.csv", "LICENSE.txt", "docs/README"],
        ["licence_desk.csv"],
    ],
)
def test_the_table_in_a_zip_is_found_whatever_its_name(names):
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w") as archive:
        archive.writestr(names[0], "date,pnl\n2024-03-04,1\n")
        for name in names[1:]:
            archive.writestr(name, "Words")
    assert days_of(file.getvalue()) == ONE_DAY


@pytest.mark.parametrize(
    "content",
    [
        "desk,date,pnl\nFX/MM,2024-03-04,1\n",
        '{"observations": [{"portfolio": "FX/MM", "date": "2024-03-04", "pnl": 1}]}',
    ],
)
def test_a_slash_in_a_desks_name_becomes_a_hyphen(content):
    _, [(record, findings)] = read(content)
    assert record.portfolio.id == "FX-MM"
    assert "portfolio_renamed" in [finding.code for finding in findings]


def test_a_desk_with_a_slash_keeps_the_sign_that_its_header_gives():
    content = (
        "date,FX/MM loss,FX/MM VaR 99,Rates P&L,Rates VaR 99\n2024-03-04,5,9,5,9\n"
    )
    assert days_of(content)["FX-MM"][date(2024, 3, 4)]["pnl"] == -5


def test_two_desks_are_not_merged_by_that():
    with pytest.raises(Invalid, match="name of another"):
        read("desk,date,pnl\nFX/MM,2024-03-04,1\nFX-MM,2024-03-05,1\n")

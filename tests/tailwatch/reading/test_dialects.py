"""One table gives the same days in any dialect, or is refused with the cause."""

import gzip
import io
from datetime import date
from decimal import Decimal

import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tailwatch.problems import Invalid
from tests.tailwatch.reading.dialects import (
    AMOUNTS,
    COMMA_DECIMALS,
    DATES,
    as_text,
    as_workbook,
    days_of,
    expected,
    read,
    saved,
)
from tests.tailwatch.reading.forms import CLEAN, FORMS
from tests.world import SUBMISSIONS


def test_check_reads_the_clean_file():
    assert days_of(CLEAN) == expected()


@pytest.mark.parametrize("form", FORMS)
def test_check_reads_each_form_as_the_clean_file(form):
    assert days_of(FORMS[form]) == expected()


def test_the_api_stores_each_form_as_the_clean_file(lite):
    def send(bank, **request):
        lite.admin.post("/v1/banks", json={"id": bank, "name": bank})
        paths = [f"/v1/banks/{bank}/portfolios/{name}" for name in expected()]
        for path in paths:
            lite.admin.put(path)
        response = lite.admin.post(f"/v1/banks/{bank}/submissions", **request)
        assert response.status_code == 202, bank
        return [
            lite.admin.get(f"{path}/observations").json()["items"] for path in paths
        ]

    clean = send("clean", content=CLEAN)
    assert [len(days) for days in clean] == [3, 1]
    types = [
        "application/x-www-form-urlencoded",
        "text/csv",
        "application/json",
        "application/octet-stream",
    ]
    for number, (name, content) in enumerate(FORMS.items()):
        # Every fifth goes as an upload, and the rest as bodies of each type in turn.
        if number % 5 == 0:
            request = {"files": {"file": ("x.dat", content)}}
        else:
            headers = {"Content-Type": types[number % 4]}
            request = {"content": content, "headers": headers}
        assert send(f"b{number}", **request) == clean, name


def test_a_form_carries_options_and_keeps_the_file_itself(lite):
    content = b"date;pnl\n03/04/2024;1,234\n"
    fields = {"portfolio": "equities", "date_order": "dmy", "decimal": "comma"}
    receipt = lite.bank.post(
        SUBMISSIONS, data=fields, files={"upload": ("a.csv", content)}
    ).json()
    [day] = lite.stored()
    assert day["date"] == "2024-04-03"
    assert day["pnl"] == 1.234
    assert lite.bank.get(f"{SUBMISSIONS}/{receipt['id']}/original").content == content


def test_a_form_with_two_files_is_refused(lite):
    content = b"date;pnl\n03/04/2024;1,234\n"
    files = [("a", ("a", content)), ("b", ("b", content))]
    assert lite.bank.post(SUBMISSIONS, files=files).status_code == 422


CENTS = st.integers(-(10**12), 10**12).map(lambda cents: Decimal(cents).scaleb(-2))
DAY = st.tuples(st.none() | CENTS, CENTS.map(abs), st.none() | CENTS.map(abs))


@pytest.mark.study
@settings(max_examples=300, deadline=None, derandomize=True)
@given(
    st.dictionaries(st.dates(date(1990, 1, 1), date(2025, 12, 31)), DAY, max_size=8),
    st.sampled_from(list(AMOUNTS)),
    st.sampled_from(list(DATES)),
    st.sampled_from(",;\t"),
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16"]),
    st.booleans(),
)
def test_generated_tables_survive_any_mix_of_dialects(
    days, amounts, dates, delimiter, encoding, percent
):
    rows = [['a; b, "c"', day, *figures, None] for day, figures in days.items()]
    # A last day with a P&L, so that none is awaited.
    rows.append(['a; b, "c"', date(2026, 1, 1), Decimal(0), None, None, None])
    # A date that settles the order of day and month.
    rows.append(["x", date(2024, 12, 31), None, None, None, Decimal("0.25")])
    text = as_text(
        rows, amounts=amounts, dates=dates, delimiter=delimiter, percent=percent
    )
    how, _ = read(text.encode(encoding))
    assert days_of(text.encode(encoding)) == expected(rows)
    if amounts in COMMA_DECIMALS:
        assert how.decimal == "comma"
    else:
        assert how.decimal == "point"


@pytest.mark.parametrize(
    ("content", "option", "value", "day", "pnl"),
    [
        ("date,pnl\n03/04/2024,1\n", "date_order", "dmy", date(2024, 4, 3), 1),
        ("date,pnl\n03/04/2024,1\n", "date_order", "mdy", date(2024, 3, 4), 1),
        (
            "date,pnl\n24/12/02,1\n24/12/03,1\n",
            "date_order",
            "ymd",
            date(2024, 12, 2),
            1,
        ),
        ('date,pnl\n2024-03-04,"1,234"\n', "decimal", "point", date(2024, 3, 4), 1234),
        ("date;pnl\n2024-03-04;1,234\n", "decimal", "comma", date(2024, 3, 4), 1.234),
        ("date;pnl\n2024-03-04;1.234\n", "decimal", "comma", date(2024, 3, 4), 1234),
        (
            as_workbook(*([["date", "pnl"], [date(2024, 3, 4), x]] for x in (1, 2))),
            "sheet",
            "S1",
            date(2024, 3, 4),
            2,
        ),
    ],
    ids=range(7),
)
def test_an_ambiguous_file_is_refused_until_its_option_settles_it(
    content, option, value, day, pnl
):
    with pytest.raises(Invalid, match=f"{option}="):
        read(content)
    assert days_of(content, **{option: value})["p"][day] == {"pnl": pnl}


def test_a_spare_delimiter_on_every_row_is_harmless():
    rows = "".join(f"2024-03-0{day},{day},20,\n" for day in range(4, 9))
    days = days_of(f"date,pnl,var_99\n{rows}")["p"]
    assert days[date(2024, 3, 8)] == {"pnl": 8, "var_99": 20}


@pytest.mark.parametrize(
    ("value", "style"), [(0.999, "0.0%"), (99.9, '0.0"%"'), (99.9, "General")]
)
def test_a_pit_shown_as_a_percentage_is_scaled_once(value, style):
    book = openpyxl.load_workbook(
        io.BytesIO(as_workbook([["date", "pit"], ["2024-03-04", value]]))
    )
    book.active["B2"].number_format = style
    days = days_of(saved(book), conventions={"pit_scale": "percent"})["p"]
    assert days[date(2024, 3, 4)] == {"pit": 0.999}


def test_rows_that_fall_to_the_default_portfolio_are_pointed_out():
    _, [(_, findings), _] = read("desk,date,pnl\nfx,2024-03-04,1\n,2024-03-05,1\n")
    assert [finding.code for finding in findings] == ["unnamed_portfolio"]


def test_a_code_page_can_be_named():
    content = "desk,date\nАкции,2024-03-04\n".encode("cp1251")
    assert list(days_of(content, encoding="windows-1251")) == ["Акции"]


def _case_id(value):
    """Return a parameter's part of a test's id, which a binary file cannot be."""
    if isinstance(value, str):
        return value
    return "bytes"


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("date,pnl\n2024-03-04,1,234.5\n", "more cells"),
        ("date,pnl,var_99\n2024-03-04,1\n", "fewer cells"),
        ("date,pnl,var_99,es_97.5\n2024-03-04,-1,234.50,900.00,\n", "more cells"),
        ("date,pnl,actual_pnl,var_99,limit\n2024-03-04,-15,10,50\n", "fewer cells"),
        (
            "date,pnl\n2024-03-04,1\ndate,pnl,var_99\n2024-03-05,1,2\n",
            "Row 3: This is not a date",
        ),
        ("date,P&L (EUR),VaR 99 (JPY)\n2024-03-04,1,2\n", "currencies: EUR and JPY"),
        ("date,pnl\n24/12/18,1\n", "ambiguous"),
        (
            as_workbook([["date", "pnl"], [date(2024, 3, 4), "=1+1"]]),
            "never calculated",
        ),
        ("date;pnl\n2024-03-04;1,5\n2024-03-05;2.5\n", "not a number"),
        ("date,pnl\n13/01/2024,1\n01/14/2024,1\n", "in the order"),
        ("date,pnl\n2024-03-04 23:00,1\n", "time of day"),
        *(
            (f"date;pnl\n2024-03-04;{cell}\n", "not a number")
            for cell in (
                "inf",
                "TRUE",
                "-",
                "1.2m",
                "1_000",
                "12 34",
                "--1",
                "(-1)",
                "$",
            )
        ),
        ("date,pnl,P&L\n2024-03-04,1,1\n", "could each be pnl"),
        ("date,pnl,VaR\n2024-03-04,1,1\n", "no confidence level"),
        (
            'date,pnl,note\n2024-03-04,1,"open\n2024-03-05,2,x\n',
            "Row 2 has a quotation mark",
        ),
        ("date,pnl,pit2024-03-04,1,0.5", "--data-binary"),
        ("2024-03-04,1\n", "No header"),
        (as_workbook([["date", "pnl"], [date(2024, 3, 4), "#REF!"]]), "not a number"),
        (as_workbook([["date", "pnl"], [date(2024, 3, 4), True]]), "not a number"),
        (as_workbook()[:-200], "damaged"),
        (gzip.compress(CLEAN.encode())[:-10], "damaged"),
        (b"\xd0\xcf\x11\xe0" + bytes(100), "xls"),
    ],
    ids=_case_id,
)
def test_what_cannot_be_read_safely_is_refused_with_its_cause(content, message):
    with pytest.raises(Invalid, match=message):
        read(content)


def test_the_receipt_says_how_the_file_was_read_and_a_dry_run_stores_nothing(world):
    content = "Report\nCOB Date;P&L;Trader\n31.12.2024;-1.234,5;Zoë\n".encode("cp1252")
    feed = world.viewer.get("/v1/events").json()
    dry = world.submit(content, {"Idempotency-Key": "k"}, dry_run=True)
    assert dry.status_code == 200
    assert world.stored() == []
    assert world.work() == 0
    assert world.viewer.get("/v1/events").json() == feed

    real = world.submit(content, {"Idempotency-Key": "k"}).json()
    how = real["read_as"]
    assert how["encoding"] == "windows-1252"
    assert how["delimiter"] == "semicolon"
    assert how["header_row"] == 2
    assert how["decimal"] == "comma"
    assert how["date_order"] == "dmy"
    assert how["columns"] == {"COB Date": "date", "P&L": "pnl"}
    assert "Trader" in real["findings"][0]["message"]

    blanked = dict.fromkeys(("id", "dry_run", "received_at", "runs"))
    assert dry.json() | blanked == real | blanked
    dry_periods = [run["period"] for run in dry.json()["runs"]]
    assert dry_periods == [run["period"] for run in real["runs"]]


def test_errors_give_row_column_value_and_remedy_once_for_each_cause(lite):
    problem = lite.submit("Title\nDate,Clean P&L\n" + "2024-02-30,oops\n" * 2000).json()
    faults = problem["errors"]
    assert [fault["column"] for fault in faults] == ["Date", "Clean P&L"]
    assert [fault["value"] for fault in faults] == ["2024-02-30", "oops"]
    for fault in faults:
        assert fault["row"] == 3
        assert fault["rows"][:2] == [3, 4]
        assert fault["count"] == 2000
        assert fault["remedy"]

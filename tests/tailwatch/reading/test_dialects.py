import gzip
import io
import json
from datetime import date
from decimal import Decimal

import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from openpyxl.utils.datetime import CALENDAR_MAC_1904

from tailwatch.problems import Invalid
from tailwatch.reading.names import meaning_of
from tests.tailwatch.reading.dialects import (
    AMOUNTS,
    COMMA_DECIMALS,
    DATES,
    HEADER,
    ROWS,
    as_text,
    as_workbook,
    days_of,
    expected,
    read,
)
from tests.world import SUBMISSIONS

CLEAN = as_text()
JSON = json.dumps(
    {
        "observations": [
            {
                "portfolio": name,
                "date": str(day),
                "pnl": pnl,
                "var": {"0.99": var},
                "es": {"0.975": es},
                "pit": pit,
            }
            for name, day, pnl, var, es, pit in ROWS
        ]
    },
    default=float,
)
TITLE = [['Daily backtesting, "final"'], ["Date:", "31.12.2024"], []]
FORMS = {
    **{f"amounts: {name}": as_text(amounts=name, delimiter=";") for name in AMOUNTS},
    **{f"dates: {name}": as_text(dates=name) for name in DATES},
    **{
        f"missing: {mark}": as_text(missing=mark) for mark in ("NA", "#N/A", "n/a", " ")
    },
    **{
        f"line ends: {end!r}": as_text(lineterminator=end)
        for end in ("\n", "\r", "\r\r\n")
    },
    **{
        name: CLEAN.encode(name)
        for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252")
    },
    "euros in cp1252": as_text(amounts="french", delimiter=";").encode("cp1252"),
    "quoted thousands": as_text(amounts="thousands"),
    "quoted decimal commas": as_text(amounts="decimal comma"),
    "tabs": as_text(delimiter="\t"),
    "percent signs": as_text(percent=True),
    "title": as_text(above=TITLE),
    "empty rows": CLEAN.replace("\r\n", "\r\n,,,,,\r\n\r\n"),
    "any order": as_text(ROWS[::-1]),
    "usual headers": as_text(
        header=["Desk", "COB Date", "Hypothetical PnL", "VaR 99%", "CVaR 97.5", "PIT"]
    ),
    "two files joined": as_text(ROWS[:2]) + as_text(ROWS[2:]),
    "gzip": gzip.compress(CLEAN.encode()),
    "json with a mark": JSON.encode("utf-8-sig"),
    "gzipped json in utf-16": gzip.compress(JSON.encode("utf-16")),
    "xlsx": as_workbook(),
    "xlsx from a mac": as_workbook(epoch=CALENDAR_MAC_1904),
    "xlsx with a cover and a title": as_workbook(TITLE, [*TITLE, HEADER, *ROWS]),
    "xlsx of text": as_workbook(
        [
            line.split(";")
            for line in as_text(
                amounts="german", delimiter=";", missing="#N/A"
            ).splitlines()
        ]
    ),
}


@pytest.mark.parametrize("form", FORMS)
def test_check_reads_each_form_as_the_clean_file(form):
    assert days_of(FORMS[form]) == days_of(CLEAN) == expected()


def test_the_api_stores_each_form_as_the_clean_file(lite):
    def send(bank, **request):
        lite.admin.post("/v1/banks", json={"id": bank, "name": bank})
        paths = [f"/v1/banks/{bank}/portfolios/{name}" for name in expected()]
        for path in paths:
            lite.admin.put(path)
        assert (
            lite.admin.post(f"/v1/banks/{bank}/submissions", **request).status_code
            == 202
        ), bank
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
        as_body = {"content": content, "headers": {"Content-Type": types[number % 4]}}
        assert (
            send(
                f"b{number}",
                **(as_body if number % 5 else {"files": {"file": ("x.dat", content)}}),
            )
            == clean
        ), name


def test_a_form_carries_options_and_keeps_the_file_itself(lite):
    content = b"date;pnl\n03/04/2024;1,234\n"
    fields = {"portfolio": "equities", "date_order": "dmy", "decimal": "comma"}
    receipt = lite.bank.post(
        SUBMISSIONS, data=fields, files={"upload": ("a.csv", content)}
    ).json()
    assert [(day["date"], day["pnl"]) for day in lite.stored()] == [
        ("2024-04-03", 1.234)
    ]
    assert lite.bank.get(f"{SUBMISSIONS}/{receipt['id']}/original").content == content
    assert (
        lite.bank.post(
            SUBMISSIONS, files=[("a", ("a", content)), ("b", ("b", content))]
        ).status_code
        == 422
    )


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
    rows.append(
        ['a; b, "c"', date(2026, 1, 1), Decimal(0), None, None, None]
    )  # so that no P&L is awaited
    rows.append(
        ["x", date(2024, 12, 31), None, None, None, Decimal("0.25")]
    )  # settles day and month
    text = as_text(
        rows, amounts=amounts, dates=dates, delimiter=delimiter, percent=percent
    )
    how, _ = read(text.encode(encoding))
    assert days_of(text.encode(encoding)) == expected(rows)
    assert how.decimal == ("comma" if amounts in COMMA_DECIMALS else "point")


@pytest.mark.parametrize(
    ("field", "names"),
    [
        (
            "pnl",
            [
                "P&L",
                "PNL",
                "Hypothetical PnL",
                "HPL",
                "Clean P/L",
                "HypoP&L",
                "P & L (USD)",
                "Profit and Loss",
                "Loss",
                "P&L (000s)",
                "P&L USD m",
            ],
        ),
        ("actual_pnl", ["APL", "Actual P&L", "actual_pnl"]),
        ("theoretical_pnl", ["RTPL", "Risk-Theoretical P&L"]),
        ("date", ["COB Date", " DATE ", "As-of date", "business_date"]),
        ("portfolio", ["Desk", "Book", "Trading Desk ID"]),
        (
            "var_99",
            [
                "VaR 99%",
                "VaR_0.99",
                "var99",
                "99% VaR",
                "VaR (99%) EUR",
                "1-day VaR 99",
                "Value at Risk 99",
                "var_99_1d",
                "VaR 1%",
                "var_0.01",
            ],
        ),
        ("var_97.5", ["var_975", "VaR 97,5 %", "var_97_5", "VaR_0.975", "var_97.50"]),
        ("es_97.5", ["CVaR 97.5", "ES975", "Expected Shortfall 97.5%"]),
        ("var", ["VaR", "VaR(99,1)", "VaR_99_500", "var_10", "var_100"]),
        (
            None,
            [
                "SVaR 99",
                "VaR 99 10d",
                "Stressed VaR 99%",
                "Cumulative P&L",
                "VaR limit",
            ],
        ),
    ],
)
def test_headers(field, names):
    assert {
        name: (meaning := meaning_of(name)) and meaning.field for name in names
    } == dict.fromkeys(names, field)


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
    assert days_of(f"date,pnl,var_99\n{rows}")["p"][date(2024, 3, 8)] == {
        "pnl": 8,
        "var_99": 20,
    }


@pytest.mark.parametrize(
    ("value", "style"), [(0.999, "0.0%"), (99.9, '0.0"%"'), (99.9, "General")]
)
def test_a_pit_shown_as_a_percentage_is_scaled_once(value, style):
    book = openpyxl.load_workbook(
        io.BytesIO(as_workbook([["date", "pit"], ["2024-03-04", value]]))
    )
    book.active["B2"].number_format = style
    book.save(file := io.BytesIO())
    assert days_of(file.getvalue(), conventions={"pit_scale": "percent"})["p"][
        date(2024, 3, 4)
    ] == {"pit": 0.999}


def test_rows_that_fall_to_the_default_portfolio_are_pointed_out():
    _, [(_, findings), _] = read("desk,date,pnl\nfx,2024-03-04,1\n,2024-03-05,1\n")
    assert [finding.code for finding in findings] == ["unnamed_portfolio"]


def test_a_code_page_can_be_named():
    assert list(
        days_of(
            "desk,date\nАкции,2024-03-04\n".encode("cp1251"), encoding="windows-1251"
        )
    ) == ["Акции"]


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
    ids=lambda value: value if isinstance(value, str) else "bytes",
)
def test_what_cannot_be_read_safely_is_refused_with_its_cause(content, message):
    with pytest.raises(Invalid, match=message):
        read(content)


def test_the_receipt_says_how_the_file_was_read_and_a_dry_run_stores_nothing(world):
    content = "Report\nCOB Date;P&L;Trader\n31.12.2024;-1.234,5;Zoë\n".encode("cp1252")
    feed = world.viewer.get("/v1/events").json()
    dry = world.submit(content, {"Idempotency-Key": "k"}, dry_run=True)
    assert (
        dry.status_code,
        world.stored(),
        world.work(),
        world.viewer.get("/v1/events").json(),
    ) == (
        200,
        [],
        0,
        feed,
    )
    real = world.submit(content, {"Idempotency-Key": "k"}).json()
    how = {
        "encoding": "windows-1252",
        "delimiter": "semicolon",
        "header_row": 2,
        "decimal": "comma",
        "date_order": "dmy",
    }
    assert (
        real["read_as"].items()
        >= (how | {"columns": {"COB Date": "date", "P&L": "pnl"}}).items()
    )
    assert "Trader" in real["findings"][0]["message"]
    own = dict.fromkeys(("id", "dry_run", "received_at", "runs"))
    assert dry.json() | own == real | own
    assert [run["period"] for run in dry.json()["runs"]] == [
        run["period"] for run in real["runs"]
    ]


def test_errors_give_row_column_value_and_remedy_once_for_each_cause(lite):
    problem = lite.submit("Title\nDate,Clean P&L\n" + "2024-02-30,oops\n" * 2000).json()
    assert [(fault["count"], fault["rows"][:2]) for fault in problem["errors"]] == [
        (2000, [3, 4])
    ] * 2
    assert [(f["row"], f["column"], f["value"]) for f in problem["errors"][:2]] == [
        (3, "Date", "2024-02-30"),
        (3, "Clean P&L", "oops"),
    ]
    assert all(fault["remedy"] for fault in problem["errors"])

"""Files of each format give the same result through `check` and through the API."""

from datetime import date
from pathlib import Path

import pytest

import tailwatch
from tests.commands import in_this_process
from tests.tailwatch.reading.workbooks import WRITERS
from tests.world import SUBMISSIONS

FILES = Path(__file__).parents[2] / "data" / "formats"
SINGAPORE = FILES / "singapore_in_utc.json"
RUSSIAN = "desk,date,pnl\nАкции,2024-03-04,1\n"
# Each file with its options, its last day and its exceptions at 99%.
READABLE = [
    ("period_dates.parquet", {}, "2024-12-31", 2),
    ("decimals.parquet", {"decimal": "comma"}, "2024-12-31", 2),
    ("records_under_a_key.json", {}, "2025-06-30", 7),
    ("total_without_date.csv", {}, "2025-06-30", 6),
]


def portfolio_in(response):
    [portfolio] = response.raise_for_status().json()["portfolios"]
    return portfolio


@pytest.mark.parametrize(("name", "options", "last_day", "exceptions"), READABLE)
def test_check_counts_the_exceptions(name, options, last_day, exceptions):
    flags = [f"--{option}={value}" for option, value in options.items()]
    output = " ".join(in_this_process("check", FILES / name, *flags).output.split())
    assert f"to {last_day}" in output
    assert f"{exceptions} exceptions at 99%" in output


@pytest.mark.parametrize(("name", "options", "last_day", "exceptions"), READABLE)
def test_the_api_stores_the_exceptions(lite, name, options, last_day, exceptions):
    response = lite.submit((FILES / name).read_bytes(), register=True, **options)
    days = lite.stored(portfolio_in(response)["portfolio"])
    assert days[-1]["date"] == last_day
    assert sum(-day["pnl"] > day["var"]["0.99"] for day in days) == exceptions


@pytest.mark.parametrize(
    ("name", "cause"),
    [("merged_loss.xlsx", "'B92:B96' is merged"), (SINGAPORE.name, "is in UTC")],
)
def test_both_refuse_what_could_be_misread(lite, name, cause):
    with pytest.raises(tailwatch.Problem, match=cause):
        tailwatch.check(FILES / name)
    assert cause in lite.submit((FILES / name).read_bytes()).json()["detail"]
    assert lite.stored() == []


def test_a_zone_can_be_named_to_check():
    result = in_this_process("check", SINGAPORE, "--time-zone", "Asia/Singapore")
    assert "2024-12-31" in result.output
    assert "2024-12-30" not in result.output


@pytest.mark.parametrize("option", [{"time_zone": "Asia/Singapore"}, {"layout": "sg"}])
def test_a_zone_can_be_sent_or_saved(lite, option):
    lite.bank.put("/v1/banks/acme/layouts/sg", json={"time_zone": "Asia/Singapore"})
    lite.submit(SINGAPORE.read_bytes(), **option).raise_for_status()
    assert [day["date"] for day in lite.stored()] == ["2024-12-31"]


@pytest.mark.parametrize("kind", WRITERS)
def test_the_api_takes_each_kind_of_workbook(lite, kind):
    content = WRITERS[kind]([["desk", "date", "pnl"], ["FX/MM", date(2024, 3, 4), -1]])
    lite.submit(content, register=True).raise_for_status()
    assert lite.stored("FX-MM")[0]["pnl"] == -1


@pytest.mark.parametrize(
    ("encoding", "charset", "options"),
    [
        ("cp1251", '"Windows-1251"', {}),
        ("cp1251", "koi8-r", {"encoding": "windows-1251"}),
        ("utf-8", "ISO-8859-1", {}),
        ("utf-8", "binary", {}),
    ],
)
def test_a_charset_is_heeded_where_nothing_better_tells(
    lite, encoding, charset, options
):
    headers = {"Content-Type": f"text/csv; charset={charset}"}
    response = lite.submit(RUSSIAN.encode(encoding), headers, register=True, **options)
    assert portfolio_in(response)["portfolio"] == "Акции"


def test_the_charset_of_a_forms_file_is_heeded_beside_a_layout(lite):
    lite.bank.put("/v1/banks/acme/layouts/daily", json={"decimal": "point"})
    file = ("day.csv", RUSSIAN.encode("cp1251"), "text/csv; charset=windows-1251")
    params = {"register": True, "layout": "daily"}
    response = lite.bank.post(SUBMISSIONS, params=params, files={"file": file})
    assert portfolio_in(response)["portfolio"] == "Акции"

"""What `tailwatch check` prints for people."""

from datetime import date

import numpy as np
import pytest
from typer.testing import CliRunner

import tailwatch
from app.cli.commands import cli
from app.cli.demo_data import as_csv, desk_columns, recent_weekdays
from backtests.simulate.testbed import simulate_desks
from tests.reference import path_of


@pytest.fixture
def printed(tmp_path):
    """Return a function that checks a file, and gives its lines with single spaces."""

    def check(content, *flags):
        file = tmp_path / "desk.csv"
        file.write_bytes(content)
        ended = CliRunner().invoke(
            cli, ["check", str(file), *map(str, flags)], catch_exceptions=False
        )
        return [" ".join(line.split()) for line in ended.output.splitlines()]

    return check


def desk(days, losses=(), missing=()):
    """Return a quiet desk's columns, with exceptions and gaps on the days given."""
    pnl = np.sin(np.arange(days))
    pnl[list(losses)] = -3
    pnl[list(missing)] = np.nan
    return {"Clean P&L": pnl, "VaR 99%": 2 + np.cos(np.arange(days)) / 10}


def file(**desks):
    """Return the desks as one CSV file that ends with 2024."""
    first_desk = next(iter(desks.values()))
    dates = recent_weekdays(len(first_desk["VaR 99%"]), date(2024, 12, 31))
    return as_csv(dates, desks).replace(b"nan", b"")


def test_the_verdict_leads_with_its_reason_then_the_columns_and_earlier_quarters(
    printed,
):
    fx = desk(500, losses=[*range(0, 240, 20), 400, 450], missing=[300, 301, 302])
    lines = printed(file(fx=fx))
    assert lines[0] == "AMBER fx, latest: 250 days from 2024-01-17 to 2024-12-31"
    assert "amber: 5 exceptions at 99% (2 losses and 3 missing days)" in lines[1]
    text = "\n".join(lines)
    for expected in (
        "500 days",
        "held 12 losses",
        "2023Q4 red 12*",
        "Clean P&L as pnl, VaR 99% as var_99",
    ):
        assert expected in text
    assert "kupiec" not in text


def test_days_that_a_rulebook_leaves_out_are_named_and_not_counted(printed):
    lines = printed(
        file(fx=desk(250, losses=[9], missing=[30, 31])), "--rulebook", "basel2"
    )
    assert "1 exception at 99% (1 loss)" in lines[1]
    assert "leaves out 2 missing days" in lines[1]


def test_even_thirty_troubled_years_fit_in_forty_lines(printed):
    columns = desk_columns(
        simulate_desks("low-volatility", 1, 7800, np.random.default_rng(0)), 0
    )
    columns |= {
        "actual_pnl": 3 * columns["pnl"],
        "theoretical_pnl": columns["pnl"][::-1],
        "Trader": columns["pit"],
    }
    for name in ("var_95", "var_97.5", "var_99", "es_97.5"):
        columns[name][-60:-40] = columns["var_99"][-60]
        columns[name][100:200] *= 1000
    columns["pnl"][-5] = np.nan
    columns["var_95"][-9] = -1
    columns["pit"][-20] = 0.0
    columns["VaR 99%"] = columns.pop("var_99")
    lines = printed(file(fx=columns))
    assert sum(line.startswith("Check") for line in lines) >= 6
    assert len(lines) <= 40


def test_many_desks_give_one_table_worst_first(printed):
    counts = {"a": 0, "b": 11, "c": 6, "d": 24}
    desks = {name: desk(250, range(0, 10 * n, 10)) for name, n in counts.items()}
    desks |= {f"sound{number}": desk(250, [0]) for number in range(26)}
    lines = printed(file(**desks))
    first_words = [line.partition(" ")[0] for line in lines]
    assert [word for word in first_words if word in counts] == ["d", "b", "c", "a"]
    assert len(lines) <= 40


def test_the_report_is_saved_beside_the_verdict_and_never_over_the_data(
    printed, tmp_path
):
    content = file(fx=desk(40))
    lines = printed(content, "--report", tmp_path / "r.html")
    assert lines[0].startswith("GREEN")
    assert "desk.csv / fx" in (tmp_path / "r.html").read_text()

    lines = printed(content, "--report", tmp_path / "no" / "r.html")
    assert "no folder" in "\n".join(lines)

    lines = printed(content, "--report", tmp_path / "desk.csv")
    assert "overwrite" in "".join(lines)
    with pytest.raises(tailwatch.Problem, match="would overwrite"):
        tailwatch.check(tmp_path / "desk.csv").save_report(tmp_path / "desk.csv")


def test_the_table_names_what_a_green_row_would_hide_and_a_desk_with_no_days(printed):
    sound = desk(250) | {"RTPL": desk(250)["Clean P&L"]}
    content = (
        file(sound=sound, unexplained=sound | {"RTPL": sound["RTPL"][::-1]})
        + b"old,2020-01-02,1,2,1\n"
    )
    lines = printed(content, "--period", "2024Q4")
    noted = [line.split()[0] for line in lines if "attribution red" in line]
    assert noted == ["unexplained"]
    assert lines[-1] == "These portfolios have no day in 2024Q4: old."


def test_the_history_counts_as_the_rulebook_does(printed):
    columns = desk(500, losses=[5], missing=range(260, 300))
    columns["APL"] = desk(500, losses=range(0, 100, 5))["Clean P&L"]
    text = "\n".join(printed(file(fx=columns), "--rulebook", "basel2"))
    assert "held 1 loss " in text
    assert "2024Q4 green 0\n" in text
    assert "Multiplier None" in text


@pytest.mark.study
def test_the_crisis_of_2008_is_red_by_every_way_in(printed, lite):
    path = path_of("sp500_historical_usd.csv")
    lite.submit(path.read_bytes()).raise_for_status()
    lite.work()
    for verdict in (
        tailwatch.check(path, period="2008Q4").verdict,
        tailwatch.Verdict(**lite.verdict("2008Q4")),
    ):
        assert verdict.light == "red"
        assert verdict.regulatory.exceptions == 13
        assert verdict.regulatory.multiplier == 2.0
    title, regulatory, multiplier, *_ = printed(path.read_bytes(), "--period", "2008Q4")
    assert title.startswith("RED")
    assert "red: 13 exceptions" in regulatory
    assert "2.00" in multiplier

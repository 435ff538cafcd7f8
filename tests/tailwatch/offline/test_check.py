"""`tailwatch.check`, as an analyst uses it."""

import inspect
import sys

import pandas as pd
import pytest

import backtests
import tailwatch
from app.cli.check import check as command
from backtests.tables import TABLES
from benchmarks.processes import until
from tailwatch.offline import progress, table_cache
from tailwatch.verdicts.plan import Plan
from tests.reference import DATA, series_of

FILE = DATA / "sim_thin_tails.csv"
FRAME = pd.read_csv(FILE, parse_dates=["date"])
INDEXED = FRAME.set_index("date")
MARKUP = "<b>$1 & $2"
TWO = pd.concat(
    [
        FRAME.assign(desk=MARKUP, pnl=FRAME.pnl / 2),
        FRAME.assign(desk="wild", pnl=2 * FRAME.pnl),
    ]
)[["desk", "date", "pnl", "var_99"]]
SOURCES = {
    "text": str(FILE),
    "bytes": FILE.read_bytes(),
    "frame": FRAME,
    "shuffled": FRAME.sample(frac=1, random_state=0),
    "index": INDEXED,
    "unnamed index": INDEXED.rename_axis(None),
    "index kept as a column": FRAME.set_index("date", drop=False),
    "time zone": INDEXED.tz_localize("Asia/Tokyo"),
    "periods": INDEXED.to_period("D"),
    "nullable": FRAME.convert_dtypes(),
    "two levels": FRAME.assign(portfolio="file").set_index(["portfolio", "date"]),
}


@pytest.mark.parametrize("source", SOURCES)
def test_every_kind_of_source_gives_the_same_days_and_verdict(source):
    checked = tailwatch.check(SOURCES[source])
    plain = tailwatch.check(FILE)
    inputs = checked.portfolios["file"].window.inputs
    assert inputs == plain.portfolios["file"].window.inputs
    assert checked.verdicts == [plain.verdict]
    exceptions = (-FRAME.pnl > FRAME.var_99).tail(250).sum()
    assert checked.verdict.regulatory.exceptions == exceptions


def test_its_keywords_are_the_commands_flags():
    only_for_the_command = {"file", "every_test", "report", "as_json"}
    flags = set(inspect.signature(command).parameters) - only_for_the_command
    assert flags == set(inspect.signature(tailwatch.check).parameters) - {"source"}
    verdict = tailwatch.check(FILE, period=2024, rulebook="us", portfolio="fx").verdict
    assert verdict.period == "2024"
    assert verdict.regulatory.rulebook == "us"
    assert verdict.portfolio == "fx"


def test_bad_input_names_its_cause(monkeypatch):
    with pytest.raises(tailwatch.Problem, match="PIT is outside") as refused:
        tailwatch.check(FRAME.assign(pit=FRAME.pit.mask(FRAME.index == 3, -1)))
    assert [(fault.row, fault.column) for fault in refused.value.errors] == [(5, "pit")]
    with pytest.raises(ValueError, match="rulebook"):
        tailwatch.check(FILE, rulebook="basel9")
    with pytest.raises(TypeError, match="not list"):
        tailwatch.check([1, 2])
    with pytest.raises(ValueError, match="wild"):
        _ = tailwatch.check(TWO).verdict
    monkeypatch.setenv("TAILWATCH_MAX_SUBMISSION_ROWS", "10")
    with pytest.raises(tailwatch.Problem, match="limit of 10 rows"):
        tailwatch.check(FILE)


def test_the_suite_is_computed_once_and_only_when_asked_for(monkeypatch):
    calls = []
    real_results = Plan.results

    def counted_results(*arguments):
        calls.append(1)
        return real_results(*arguments)

    monkeypatch.setattr(Plan, "results", counted_results)
    checked = tailwatch.check(FILE)
    assert calls == []
    expected = backtests.run_suite(series_of(FILE.name, slice(-250, None)))
    assert checked.results() == expected
    assert checked.results() == expected
    assert calls == [1]
    frame = checked.results().to_frame()
    assert frame.method.tolist() == [result.method for result in checked.results()]
    assert frame.p_value.dtype == float


def test_verdicts_make_a_frame_and_say_so_if_pandas_is_absent(monkeypatch):
    verdicts = tailwatch.check(TWO).verdicts
    assert verdicts.to_frame().set_index("portfolio").light.to_dict() == {
        MARKUP: "green",
        "wild": "red",
    }
    monkeypatch.setitem(sys.modules, "pandas", None)
    with pytest.raises(ImportError, match="pip install pandas"):
        verdicts.to_frame()


def test_a_notebook_and_a_report_show_the_worst_first_and_names_as_text(tmp_path):
    checked = tailwatch.check(TWO)
    report = checked.save_report(tmp_path / "all.html").read_text()
    for html in (checked._repr_html_(), report):
        assert MARKUP not in html
        assert html.index(">wild<") < html.index("&lt;b&gt;$1 &amp; $2")
    assert "exceptions at 99%" in checked.verdicts[1]._repr_html_()
    assert MARKUP not in checked.verdicts[0]._repr_html_()
    report_of_one = checked.save_report(tmp_path / "one.html", "wild").read_text()
    assert "&amp; $2" not in report_of_one


def test_cached_tables_are_used_and_a_damaged_one_is_simulated_again(
    tmp_path, monkeypatch
):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    short = FRAME.tail(40)

    def afresh():
        TABLES.clear()
        return tailwatch.check(short).verdict

    first = afresh()
    (table,) = (tmp_path / "tailwatch" / "tables").iterdir()
    with monkeypatch.context() as patch:
        patch.setattr("backtests.light.null._simulate", lambda *_: 1 / 0)
        assert afresh() == first
    table.write_bytes(table.read_bytes()[:-8] + bytes(8))
    monkeypatch.setattr(table_cache, "MOST_BYTES", 0)
    assert afresh() == first
    assert not table.exists()


def test_slow_work_shows_its_progress_and_quick_work_does_not(capsys, monkeypatch):
    with progress.showing_progress():
        pass
    assert capsys.readouterr() == ("", "")
    monkeypatch.setattr(progress, "QUIET_SECONDS", 0)
    monkeypatch.setattr(progress, "SECONDS_BETWEEN_LINES", 0.01)
    seen = []

    def half_is_shown():
        seen.append(capsys.readouterr().err)
        return "50%" in "".join(seen)

    with progress.showing_progress() as show:
        show(0.5)
        until(half_is_shown, "a line of progress")
    assert "compiles" in "".join(seen)


def test_a_green_headline_names_a_huge_loss_that_a_large_es_excuses():
    frame = pd.read_csv(DATA / "sim_correct.csv")[["date", "pnl", "var_99"]].tail(250)
    frame["pnl"] = (
        frame["pnl"]
        .clip(lower=-frame["var_99"])
        .mask(frame.index == frame.index[99], -4 * frame["var_99"])
    )
    verdict = tailwatch.check(frame.assign(**{"es_97.5": 3 * frame["var_99"]})).verdict
    assert verdict.light == "green"
    assert "but the worst loss was 4.0 times" in verdict.headline

"""The files that analysts have, through `tailwatch check` and through the API."""

import json

import numpy as np
import pandas as pd
import pytest

import tailwatch
from tests.commands import in_this_process
from tests.reference import DATA, ROOT
from tests.world import P

EXAMPLE = ROOT / "examples" / "desk.csv"
DESK = pd.read_csv(EXAMPLE)
PNL = DESK[["date", "pnl"]]
AT_95 = PNL.assign(var_95=0.7 * DESK.var_99)
COUNT = "16 exceptions at 95% in 250 days, with 12.5 expected"
OVERLAPPING = DATA / "cases" / "files" / "overlapping_ten_days.csv"


@pytest.fixture
def printed(tmp_path):
    """Return a function that checks a DataFrame as a file, and gives the output."""

    def check(frame, *flags):
        frame.to_csv(tmp_path / "desk.csv", index=False)
        ended = in_this_process("check", tmp_path / "desk.csv", *flags)
        assert ended.exit_code == 0, ended.output
        return ended.output

    return check


def models(**scales):
    """Return the example's P&L once for each model, whose VaR is a multiple of one."""
    return pd.concat(
        AT_95.assign(portfolio=name, var_95=scale * AT_95.var_95)
        for name, scale in scales.items()
    )


def test_a_var_at_95_leads_with_its_count_and_explains_once(printed):
    assert (-AT_95.pnl > AT_95.var_95).sum() == 16
    output = printed(AT_95)
    title, count, statistical, *_ = output.splitlines()
    assert title.startswith("GREEN")
    assert COUNT in count
    assert statistical.startswith("Statistical")
    assert output.count("99%") == 1


def test_the_service_and_its_pages_lead_with_that_count(world):
    world.settle(AT_95.to_csv(index=False))
    verdict = world.verdict()
    assert verdict["headline"] == f"{COUNT}; the statistical light is green."
    assert verdict["regulatory"]["light"] == "grey"
    assert verdict["regulatory"]["exceptions"] is None
    report = world.viewer.get(f"{P}/verdicts/latest/report").text
    assert COUNT in report
    assert report.count("There is no regulatory light") == 1


def test_the_headline_gives_the_cause_when_the_count_is_not_it():
    pnl = np.random.default_rng(0).uniform(-1, 1, 250)
    pnl[100:112] = -np.linspace(2.1, 2.3, 12)
    verdict = tailwatch.check(PNL.assign(pnl=pnl, var_95=2.0)).verdict
    assert verdict.light == "red"
    assert verdict.headline.startswith("The model is slow to react")
    assert "12 exceptions at 95% in 250 days" in verdict.headline


def test_a_var_at_99_has_no_other_count():
    assert tailwatch.check(DESK).verdict.other_count is None


def test_models_of_one_pnl_are_ranked_and_other_desks_are_not(printed):
    other_desk = AT_95.assign(portfolio="fx", pnl=-AT_95.pnl)
    frame = pd.concat([models(right=1, close=1.02, tiny=0.2), other_desk])
    (ranking,) = tailwatch.check(frame).rankings
    assert {model.name for model in ranking.models} == {"right", "close", "tiny"}
    output = printed(frame)
    assert "No model is clearly the best" in output
    assert "It is clearly better than tiny" in output
    assert output.count("no regulatory light") == 1


def test_a_clear_winner_is_named_in_the_report_too(printed, tmp_path):
    frame = models(**{"<b>right": 1, "tiny": 0.2})
    output = printed(frame, "--report", tmp_path / "r.html")
    assert "<b>right is clearly better than tiny." in output
    assert "&lt;b&gt;right is clearly better" in (tmp_path / "r.html").read_text()


def test_one_pnl_and_one_var_get_no_line_on_other_series(printed):
    frame = DESK[["date", "pnl", "var_99"]]
    brief = printed(frame)
    whole = printed(frame, "--all")
    for words in ("actual_pnl", "No ES was sent", "Eligibility is unknown"):
        assert words not in brief
        assert words in whole
    assert "Overdue" not in whole

    document = json.loads(printed(frame, "--json"))
    assert list(document) == ["verdict", "read_as", "findings", "results", "questions"]
    assert document["verdict"]["overdue_days"] > 0


def test_the_short_output_keeps_an_ineligible_desk(printed):
    assert "Ineligible" in printed(PNL.assign(var_99=DESK.var_99 / 2))


def test_the_readme_shows_lines_that_are_printed():
    readme = (ROOT / "README.md").read_text()
    _, _, after = readme.partition("$ tailwatch check examples/desk.csv\n")
    shown, _, _ = after.partition("```")
    lines = in_this_process("check", EXAMPLE).output.splitlines()
    assert set(shown.splitlines()) - set(lines) <= {"..."}


def test_an_empty_column_is_named(printed, world):
    frame = PNL.assign(**{"VaR 99%": np.nan})
    assert "The column 'VaR 99%' is empty throughout" in printed(frame)
    receipt = world.settle(frame.to_csv(index=False))
    assert "empty_column" in [finding["code"] for finding in receipt["findings"]]


def test_overlapping_pnls_are_a_doubt(world):
    assert "in doubt: overlapping_pnl" in in_this_process("check", OVERLAPPING).output
    world.settle(OVERLAPPING.read_bytes())
    assert world.verdict()["doubts"] == ["overlapping_pnl"]

"""Files that need a proposal give their right count, from a terminal and the API."""

import json
import shlex

import pytest
from typer.testing import CliRunner

import tailwatch
from app.cli.commands import cli
from tailwatch.problems import Invalid, ProblemDocument
from tailwatch.proposals import Proposal, in_words
from tailwatch.remedies import Voice
from tests.reference import DATA
from tests.tailwatch.proposing.tables import PNL, VAR, table
from tests.world import SUBMISSIONS, P

FILES = DATA / "proposals"
# Each file, the answer to its question if it has one, and its exceptions at 99%.
CASES = [
    ("loss_in_german.csv", None, 8),
    ("own_flag_disagrees.csv", None, 9),
    ("origin_and_target_dates.csv", None, 5),
    ("two_refusals_in_turn.csv", "99%", 4),
    ("var_negative_es_positive.csv", None, 3),
    ("mean_forecast_beside.csv", "99%", 6),
    ("window_in_the_name.csv", None, 5),
    ("one_var_in_a_cell.xlsx", None, 6),
]


@pytest.fixture(autouse=True)
def no_suite(monkeypatch):
    """Leave out the suite, which is slow and plays no part in a verdict."""
    monkeypatch.setattr("backtests.standard_suite", lambda _: [])


def send(world, content, query="?"):
    return world.bank.post(f"{SUBMISSIONS}{query}&portfolio=equities", content=content)


def proposal_from(world, content):
    answer = send(world, content, "?dry_run=true").json()
    return Proposal.model_validate(answer.get("read_as", answer)["proposal"])


def answered(proposal, label):
    """Return a proposal's settings, with the answer that has this label."""
    return proposal.settings(
        answer
        for question in proposal.questions
        for answer in question.answers
        if answer.label == label
    )


def run_check(name, *flags, typed=None):
    return CliRunner().invoke(cli, ["check", str(FILES / name), *flags], input=typed)


@pytest.mark.parametrize(("name", "label", "count"), CASES)
def test_the_api_gets_there_in_one_step(lite, name, label, count):
    content = (FILES / name).read_bytes()
    settings = answered(proposal_from(lite, content), label)
    assert send(lite, content, in_words(settings, Voice.API)).status_code == 202
    lite.work()
    assert lite.verdict()["regulatory"]["exceptions"] == count
    assert lite.stored()[-1]["date"] == "2025-06-30"


@pytest.mark.parametrize(
    ("name", "label", "count"), [*CASES, ("no_dates.csv", None, 5)]
)
def test_the_command_gets_there_with_a_guess_or_one_answer(name, label, count):
    ended = run_check(name, "--json", "--guess")
    if label:
        detail = ended.exception.document().worded(Voice.COMMAND).detail
        lines = detail.splitlines()
        place = next(n for n, line in enumerate(lines) if line.startswith(f"  {label}"))
        ended = run_check(name, "--json", *shlex.split(lines[place + 1]))
    printed = json.loads(ended.stdout)
    assert printed["verdict"]["regulatory"]["exceptions"] == count
    is_guessed = "guessed" in [finding["code"] for finding in printed["findings"]]
    assert is_guessed == (label is None)


def test_an_unnamed_level_is_asked_with_what_each_would_mean(lite):
    content = (FILES / "level_is_95.csv").read_bytes()
    problem = ProblemDocument.model_validate(send(lite, content).json())
    assert problem.errors[0].step is None
    assert problem.proposal.choices == []
    (question,) = problem.proposal.questions
    meanings = {answer.label: answer.meaning for answer in question.answers}
    assert "about 2.6 exceptions in 260 days, and 'VaR' has 13" in meanings["99%"]
    assert "about 13.0 exceptions" in meanings["95%"]
    send(lite, content, in_words(answered(problem.proposal, "95%"), Voice.API))
    lite.work()
    assert lite.verdict()["statistical"]["light"] == "green"


def test_a_guess_never_picks_the_level():
    with pytest.raises(Invalid, match="What is the confidence level"):
        tailwatch.check(FILES / "level_is_95.csv", guess=True)


def test_a_terminal_asks_until_it_gets_an_answer(monkeypatch):
    monkeypatch.setattr("app.cli.asking.is_terminal", lambda: True)
    ended = run_check("two_refusals_in_turn.csv", typed="\n7\n95\n")
    assert ended.exit_code == 0
    assert "add: --risk-sign negative --column VaR=var_95" in ended.stderr


def test_a_proposal_that_is_declined_leaves_the_refusal(monkeypatch):
    monkeypatch.setattr("app.cli.asking.is_terminal", lambda: True)
    ended = run_check("own_flag_disagrees.csv", typed="n\n")
    assert isinstance(ended.exception, Invalid)


def test_the_service_never_guesses(lite):
    content = (FILES / "no_dates.csv").read_bytes()
    problem = send(lite, content).json()
    assert "The dates are missing" in problem["detail"]
    assert "proposal" not in problem
    assert send(lite, content, "?guess=true").status_code == 422


def test_prices_hold_no_forecast(lite):
    problem = send(lite, (FILES / "prices_only.csv").read_bytes()).json()
    assert "No forecast was found" in problem["detail"]
    assert "proposal" not in problem
    refusal = run_check("prices_only.csv", "--guess").exception
    assert "No forecast was found" in refusal.detail


def test_one_pit_just_above_one_is_not_taken_for_percent(lite):
    content = b"date,pnl,var_99,pit\n2024-12-31,-12,10,1.02\n"
    problem = send(lite, content).json()
    assert "outside [0, 1]" in problem["detail"]
    assert "percent" not in json.dumps(problem)
    with pytest.raises(Invalid, match="outside"):
        tailwatch.check(content, guess=True)


def test_a_proposal_is_tried_under_the_portfolios_own_conventions(lite):
    lite.bank.put(P, json={"risk_sign": "negative"})
    content = table({"pnl": PNL, "VaR": VAR})
    settings = answered(proposal_from(lite, content), "99%")
    assert send(lite, content, in_words(settings, Voice.API)).status_code == 202


def test_a_proposal_registers_the_portfolios_that_it_makes(lite):
    content = table({"pnl": PNL, "VaR_hs_99": VAR, "VaR_garch_99": 1.1 * VAR})
    query = in_words(proposal_from(lite, content).settings(), Voice.API)
    receipt = send(lite, content, query).json()
    assert {each["portfolio"] for each in receipt["portfolios"]} == {"hs", "garch"}

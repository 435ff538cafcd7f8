"""Every command that makes a decision previews, asks and confirms in the same way."""

import json

import pytest
from typer.testing import CliRunner

from app.cli.commands import cli
from tailwatch.client import Refused
from tests.wires import AMBER_DAYS, AN_EXCEPTION, Wire, trail
from tests.world import P, quiet_days

RULING = "rulings create --from 2024-03-01 --to 2024-03-31"
DISREGARD = f"disregard equities {AN_EXCEPTION} --bank acme"
ADD_ON = "discretion equities add_on --bank acme --from 2024-01-01 --value 0.2"
# Each decision, and the one that must come before it.
DECISIONS = {
    RULING: None,
    "rulings undo {id}": RULING,
    DISREGARD: None,
    f"reinstate equities {AN_EXCEPTION} --bank acme": DISREGARD,
    "rerun equities --bank acme --period 2024Q3": None,
    "calendars set weekdays 2024-03-12 closed": None,
    "policy set --amber-at 0.4": None,
    ADD_ON: None,
    "portfolios set equities --bank acme --rulebook basel2": None,
    "banks rename acme Apex": None,
    "banks defaults acme --rulebook us --apply-to-existing rulebook": None,
    "banks apply acme explain-within": "banks defaults acme --explain-within 5",
}


@pytest.fixture
def wire(lite, monkeypatch):
    wire = Wire(lite)
    monkeypatch.setattr("tailwatch.client.Client", wire.connect)
    return wire


@pytest.fixture
def run(wire):
    """Runs a command with a reason, as the supervisor unless another is named."""

    def run(words, *more, who="supervisor", typed=None):
        common = ["--reason", "why", "--key", wire.world.keys[who]]
        return CliRunner().invoke(cli, [*words.split(), *more, *common], input=typed)

    return run


@pytest.fixture
def amber(lite):
    lite.settle(AMBER_DAYS)
    return lite


@pytest.fixture
def _terminal(monkeypatch):
    monkeypatch.setattr("app.cli.deciding.has_terminal", lambda: True)


on_a_terminal = pytest.mark.usefixtures("_terminal")


@pytest.mark.parametrize("command", DECISIONS)
def test_a_dry_run_gives_the_token_that_alone_confirms_it(amber, run, command):
    if DECISIONS[command]:
        earlier = run(DECISIONS[command], "--json")
        command = command.format_map(json.loads(earlier.stdout))
    before = trail(amber)
    *_, flag, token = run(command, "--dry-run").stdout.split()
    assert flag == "--preview"
    assert run(command, "--preview", "").exception.problem.status == 409
    assert trail(amber) == before
    confirmed = run(command, "--preview", token)
    assert confirmed.exit_code == 0
    assert "Nothing changed" not in confirmed.output
    assert trail(amber) != before


def test_a_preview_shows_the_bank_first_with_multipliers_and_eligibility(lite, run):
    days = quiet_days(400, exceptions=range(180, 194))
    lite.bank.put("/v1/banks/acme/portfolios/whole", json={"level": "bank"})
    lite.settle(days)
    lite.settle(days, portfolio="whole")
    shown = run(RULING, "--dry-run", "--scope", "multiplier_and_desk_limits").stdout
    assert shown.index("acme/whole (bank)") < shown.index("acme/equities (desk)")
    assert "Multiplier in force: 2.00 from 2024Q4 → 1.50 from 2024Q4" in shown
    assert "ineligible → " in shown


def test_a_dry_run_cannot_also_confirm(run):
    assert run(RULING, "--dry-run", "--preview", "a.b.c").exit_code == 2


@on_a_terminal
@pytest.mark.parametrize(
    ("typed", "code", "rulings"), [("y\n", 0, 1), ("n\n", 1, 0), ("\n", 1, 0)]
)
def test_a_terminal_shows_the_preview_and_asks(amber, run, typed, code, rulings):
    result = run(RULING, typed=typed)
    assert "1.76 → 1.50" in result.stdout
    assert result.exit_code == code
    assert len(amber.events("ruling.made")) == rulings


@on_a_terminal
def test_a_yes_confirms_only_what_was_shown(amber, run, monkeypatch):
    def change_the_policy_and_agree(_):
        return amber.admin.put("/v1/policy", json={"window": 100, "reason": "why"})

    monkeypatch.setattr("typer.confirm", change_the_policy_and_agree)
    assert run(RULING).exception.problem.status == 409


@on_a_terminal
def test_the_flag_yes_skips_the_question(run):
    assert run(RULING, "--yes").stdout.startswith("Ruling ")


@on_a_terminal
def test_a_bank_is_not_asked_about_its_own_settings(run):
    assert run("portfolios set equities --name Shares", who="acme").exit_code == 0


@on_a_terminal
def test_a_service_without_previews_still_gets_the_question(wire, run):
    wire.is_released = True
    assert "cannot preview" in run(RULING, typed="y\n").stdout


@pytest.mark.parametrize(
    "command",
    [
        "policy set --amber-at 0.4",
        "calendars set ECB 2024-03-12 closed",
        "banks rename acme Apex",
        "portfolios set equities --bank acme --explain-within 5",
        "discretion equities kept_in_model --bank acme --from 2024-01-01",
    ],
)
def test_the_second_time_nothing_changes(run, command):
    assert "Nothing changed" not in run(command).output
    assert "Nothing changed" in run(command).stdout
    as_json = run(command, "--json")
    assert "etag" in json.loads(as_json.stdout)
    assert "Nothing changed" in as_json.stderr


def test_a_discretion_keeps_its_place_among_the_others(run):
    run(ADD_ON)
    run("discretion equities hypothetical_only --bank acme --from 2024-01-01")
    assert "Nothing changed" in run(ADD_ON).stdout


def test_a_discretion_does_not_overwrite_a_colleagues(lite, wire, run):
    theirs = {"kind": "hypothetical_only", "from": "2024-01-01", "reason": "Fees"}
    wire.before_write = lambda: lite.admin.put(P, json={"discretions": [theirs]})
    refusal = run(ADD_ON).exception
    assert isinstance(refusal, Refused)
    assert refusal.problem.status == 412
    (stored,) = lite.admin.get(P).json()["discretions"]
    assert stored["reason"] == "Fees"


@pytest.mark.parametrize("command", [RULING, DISREGARD])
def test_a_scope_is_sent_only_if_it_is_given(amber, wire, run, command):
    assert run(command, "--dry-run", "--scope", "multiplier").exit_code == 0
    assert json.loads(wire.sent[-1].content)["scope"] == "multiplier"
    run(command, "--dry-run")
    assert "scope" not in json.loads(wire.sent[-1].content)


def test_applying_defaults_never_empties_them_by_omission(run):
    assert run("banks defaults acme --apply-to-existing rulebook").exit_code == 2


def test_the_suite_is_set_from_a_file_and_cleared(run, tmp_path):
    file = tmp_path / "suite.json"
    file.write_text('[{"method": "kupiec"}]')
    chosen = json.loads(run("policy set --json --suite", str(file)).stdout)
    assert [test["method"] for test in chosen["suite"]] == ["kupiec"]
    assert json.loads(run("policy set --json --clear suite").stdout)["suite"] is None

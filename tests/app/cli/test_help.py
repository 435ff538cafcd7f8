"""What `--help` shows."""

import re

import pytest
import typer.main

from app.cli.commands import cli
from tailwatch.rulebooks import RULEBOOKS
from tailwatch.schemas.portfolios import PortfolioSettings
from tests.commands import in_this_process

COMMANDS = typer.main.get_command(cli).commands


def help_panels():
    """Return the rows of each panel of `tailwatch --help`, by the panel's heading."""
    panels = {}
    for line in in_this_process("--help").output.splitlines():
        if line.startswith("╭"):
            rows = panels.setdefault(line.strip("╭─╮ "), [])
        elif line.startswith("│"):
            rows.append(line.strip("│ "))
    del panels["Options"]
    return panels


def test_the_commands_are_grouped_by_who_uses_them():
    first_commands = [
        (heading, rows[0].split()[0]) for heading, rows in help_panels().items()
    ]
    assert first_commands == [
        ("For analysts", "check"),
        ("For banks", "submit"),
        ("For supervisors", "acknowledge"),
        ("For administrators", "banks"),
        ("For operators", "serve"),
    ]


def test_every_command_has_a_summary_of_one_line_in_80_columns(monkeypatch):
    monkeypatch.setattr("typer.rich_utils.MAX_WIDTH", 80)
    listed = []
    for rows in help_panels().values():
        for row in rows:
            assert re.fullmatch(r"[a-z]+ +[A-Z].+\.", row)
            listed.append(row.split()[0])
    assert sorted(listed) == sorted(COMMANDS)


@pytest.mark.parametrize("command", ["", "check", "portfolios", "portfolios set"])
def test_a_flag_that_takes_no_value_shows_no_type(command):
    page = in_this_process(*command.split(), "--help").output
    assert re.search(r"--help +Show this message", page)
    assert "<bool>" not in page


def test_the_help_names_every_rulebook_and_the_default():
    options = {option.name: option for option in COMMANDS["check"].params}
    words = options["rulebook"].help
    assert set(RULEBOOKS) <= set(re.findall(r"\w+", words))
    assert f"{PortfolioSettings().rulebook} (the default)" in words

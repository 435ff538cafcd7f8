"""Flags that reach a command as one object."""

import dataclasses
import json
from unittest.mock import MagicMock

import pytest

from app.cli.options import ReadingFlags
from tailwatch.schemas.layouts import Layout
from tests.commands import in_this_process

TO_ACME = ["--key", "any", "--bank", "acme"]


@pytest.fixture
def client(monkeypatch):
    """Replace the commands' client by a mock, and return the mock."""
    client_class = MagicMock()
    monkeypatch.setattr("tailwatch.client.Client", client_class)
    return client_class.return_value.__enter__.return_value


def test_every_option_of_a_layout_has_a_flag():
    flags = {field.name for field in dataclasses.fields(ReadingFlags)}
    assert flags == set(Layout.model_fields)


def test_submit_sends_only_the_flags_that_were_given(client, tmp_path):
    file = tmp_path / "desk.csv"
    file.write_text("days")
    flags = ["--decimal", "comma", "--column", "A=pnl", "--column", "B=pit"]
    in_this_process("submit", file, *flags, "--register", *TO_ACME)
    client.submit.assert_called_once_with(
        "acme",
        b"days",
        idempotency_key=None,
        dry_run=False,
        file_name="desk.csv",
        decimal="comma",
        column=["A=pnl", "B=pit"],
        register=True,
    )


def test_flags_replace_a_layout_files_options_and_add_to_its_columns(client, tmp_path):
    file = tmp_path / "layout.json"
    layout = {"column": ["A=pnl"], "decimal": "point", "sheet": "Days"}
    file.write_text(json.dumps(layout))
    flags = ["--decimal", "comma", "--column", "B=pit"]
    in_this_process("layouts", "save", "daily", file, *flags, *TO_ACME)
    saved = client.save_layout.call_args.kwargs
    assert saved["column"] == ["A=pnl", "B=pit"]
    assert saved["decimal"] == "comma"
    assert saved["sheet"] == "Days"


def test_a_portfolios_flags_become_its_settings(client):
    flags = (
        "--currency EUR --starts-out --series pit=none --rulebook-from 2025-01-01=crr "
        "--clear explain-from --clear discretions"
    )
    in_this_process("portfolios", "set", "fx", *flags.split(), *TO_ACME)
    client.propose.portfolio_settings.assert_called_once_with(
        "acme",
        "fx",
        currency="EUR",
        starts_eligible=False,
        series={"pit": None},
        rulebooks=[{"from": "2025-01-01", "rulebook": "crr"}],
        explain_from=None,
        discretions=[],
    )

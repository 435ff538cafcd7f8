"""The commands that need no running service."""

import json
import socket
import subprocess
import sys
import tomllib
from subprocess import PIPE

import pytest

from benchmarks.processes import TAILWATCH, environment
from tests.commands import tailwatch
from tests.reference import DATA, ROOT, path_of, table


def test_check_gives_the_verdict_that_the_service_gives(lite):
    file = path_of("sim_thin_tails.csv")
    lite.settle(file.read_bytes())
    ended = tailwatch("check", file, "--period", "2025Q2", "--json")
    printed = json.loads(ended.stdout)
    blanked = dict.fromkeys(("bank", "portfolio", "run", "policy_version"))
    assert printed["verdict"] | blanked == lite.verdict("2025Q2") | blanked

    days = table("sim_thin_tails.csv")
    is_exception = -days["pnl"] > days["var_99"]
    count = is_exception[days["date"] <= "2025-06-30"][-250:].sum()
    assert printed["verdict"]["regulatory"]["exceptions"] == count
    assert printed["results"][0]["details"]["exceptions"] == count


def test_check_prints_tables_and_names_faults(tmp_path):
    file = tmp_path / "desk.csv"
    file.write_text("portfolio,date,pnl,var_99\n[red]fx,2024-03-01,-1.5,3\n")
    shown = tailwatch("check", file, "--all")
    assert shown.returncode == 0
    assert "[red]fx" in shown.stdout
    assert "kupiec" in shown.stdout

    file.write_text(
        "desk,date,pit\n"
        "fx,2024-03-01,0.5\n"
        "fx,2024-03-04,-1\n"
        "\x1b[32mfx,2024-03-05,0.5\n"
    )
    refused = tailwatch("check", file)
    assert refused.returncode == 1
    assert "Row 3: The PIT is outside" in refused.stderr
    assert "printable characters" in refused.stderr
    assert "\x1b" not in refused.stderr


@pytest.mark.parametrize(
    ("command", "settings", "code", "message"),
    [
        ("worker", {}, 1, "TAILWATCH_BROKER_URL"),
        ("serve", {"port": "many"}, 2, "port"),
        ("migrate", {"database_url": "nonsense"}, 2, "TAILWATCH_DATABASE_URL"),
    ],
)
@pytest.mark.server
def test_wrong_settings_end_with_a_message(tmp_path, command, settings, code, message):
    ended = tailwatch(command, cwd=tmp_path, **settings)
    assert ended.returncode == code
    assert message in ended.stderr
    assert "Traceback" not in ended.stderr


@pytest.mark.server
def test_a_port_in_use_is_named(tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        _, port = taken.getsockname()
        ended = tailwatch("serve", "--port", port, cwd=tmp_path)
    assert "another --port" in ended.stderr


@pytest.mark.server
def test_the_demo_ignores_a_configured_database_and_prints_verdicts_and_keys(tmp_path):
    real = tmp_path / "real.db"
    ended = tailwatch(
        "demo",
        "--port",
        0,
        "--years",
        1,
        "--exit",
        cwd=tmp_path,
        database_url=f"sqlite:///{real}",
    )
    assert ended.returncode == 0, ended.stderr
    for expected in (
        "simulated",
        "hasty/fx-spot",
        "supervisor key:",
        "http://127.0.0.1:",
    ):
        assert expected in ended.stdout
    assert list(tmp_path.iterdir()) == []


@pytest.mark.server
def test_the_demo_ends_when_the_reader_of_its_output_has_gone(tmp_path):
    command = [TAILWATCH, "demo", "--port", "0", "--years", "1", "--exit"]
    with subprocess.Popen(
        command, env=environment({}), cwd=tmp_path, stdout=PIPE, stderr=PIPE
    ) as demo:
        try:
            demo.stdout.readline()
            demo.stdout.close()
            demo.wait(300)
        finally:
            demo.kill()
        assert b"Traceback" not in demo.stderr.read()


def test_the_version_is_the_packages():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    assert tailwatch("--version").stdout == f"tailwatch {project['version']}\n"


@pytest.mark.parametrize(
    ("arguments", "unwanted"),
    [
        (["--help"], {"numpy", "pydantic", "httpx"}),
        (["serve", "--help"], {"numpy", "fastapi", "sqlalchemy", "httpx"}),
        (
            ["check", str(DATA / "sim_correct.csv")],
            {"numba", "sqlalchemy", "fastapi", "openpyxl", "jinja2"},
        ),
    ],
)
def test_a_command_loads_only_what_it_needs(arguments, unwanted):
    ended = subprocess.run(
        [sys.executable, "-X", "importtime", TAILWATCH, *arguments],
        env=environment({}),
        capture_output=True,
        text=True,
    )
    loaded = {line.rpartition("|")[2].strip() for line in ended.stderr.splitlines()}
    assert ended.returncode == 0
    assert "typer" in loaded
    assert loaded & unwanted == set()

"""The commands that read and correct a portfolio's record, on a real service."""

import json

import pytest

from benchmarks.stack import own_stack
from tests.commands import tailwatch
from tests.world import quiet_days

pytestmark = pytest.mark.server


def test_the_record_is_read_and_put_right_from_the_command_line(tmp_path):
    file = tmp_path / "days.json"
    file.write_text(json.dumps({"observations": quiet_days(40, exceptions=[10, 39])}))
    with own_stack() as stack:
        site = stack.embedded()
        site.use_suite({"method": "kupiec"})

        def run(words, *more):
            done = tailwatch(*words.split(), *more, url=site.url, key=site.key)
            assert done.returncode == 0, done.stderr
            return done.stdout

        run("banks create acme Acme")
        run("portfolios create fx --bank acme")
        run("submit --bank acme --portfolio fx --wait", file)
        run(
            "withdraw --bank acme --portfolio fx "
            "--from 2024-12-31 --to 2024-12-31 --reason mistyped"
        )
        assert len(json.loads(run("revisions fx --bank acme --json"))) == 2
        assert "2024-12-31" in run("revisions fx 2 --bank acme")
        assert "mistyped" in run("exceptions fx --bank acme")
        assert "2024-12-31" in run("acknowledge fx --bank acme --reason seen")
        newest = json.loads(run("revisions fx --bank acme --json"))[0]["submission"]
        assert "0 improved verdicts" in run(
            "acknowledge --bank acme --reason seen --submission", newest
        )

        ruling = "rulings create --from 2024-11-01 --to 2024-11-30 --reason storm"
        assert "acme/fx" in run(ruling, "--dry-run")
        ruling_id = json.loads(run(ruling, "--json"))["id"]
        assert "is undone" in run("rulings undo --reason calm", ruling_id)
        assert "storm" in run("rulings list")
        assert "2024-03-05" in run("calendars set NYSE 2024-03-05 closed --reason snow")
        assert "fees" in run(
            "discretion fx hypothetical_only --bank acme "
            "--from 2024-01-01 --reason fees"
        )
        run("portfolios set fx --bank acme --closed 2024-12-30")
        assert "hypothetical" in run(
            "rerun fx --bank acme --reason law --period 2024Q4 --dry-run --json"
        )

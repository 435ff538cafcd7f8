"""The commands that talk to a service."""

import json

import pytest

from benchmarks.fleet import log_entries
from benchmarks.stack import own_stack
from tests.commands import tailwatch
from tests.world import quiet_days


@pytest.mark.server
def test_from_an_empty_service_to_a_verdict_with_exit_codes(tmp_path):
    file = tmp_path / "days.json"
    file.write_text(json.dumps({"observations": quiet_days(40, exceptions=range(6))}))
    with own_stack() as stack:
        site = stack.embedded()
        site.use_suite({"method": "kupiec"})
        admin = {"url": site.url, "key": site.key}
        assert tailwatch("banks", "create", "acme", "Acme", **admin).returncode == 0
        issued = tailwatch(
            "keys", "create", "bank", "--bank", "acme", "--json", **admin
        )
        bank = admin | {"key": json.loads(issued.stdout)["key"]}

        refused = tailwatch("submit", file, "--portfolio", "fx", **bank)
        assert refused.returncode == 1
        assert "no portfolio 'fx'" in refused.stderr
        assert "no portfolio 'fx'" in tailwatch("refused", **bank).stdout

        created = tailwatch("portfolios", "create", "fx", "--rulebook", "crr", **bank)
        assert "rulebook: crr" in created.stdout

        sent = tailwatch(
            "submit", file, "--portfolio", "fx", "--wait", "--json", **bank
        )
        assert sent.returncode == 0
        assert json.loads(sent.stdout)["verdicts"][0]["light"] == "red"

        listed = tailwatch("verdicts", "--fail-on", "red", **bank)
        assert listed.returncode == 3
        assert "acme/fx" in listed.stdout

        log = log_entries(site.api.log)
        (queued,) = [entry for entry in log if "runs" in entry]
        of_request = [
            entry for entry in log if entry.get("request") == queued["request"]
        ]
        assert [entry["status"] for entry in of_request if "status" in entry] == [202]
        assert any(entry.get("run") == queued["runs"][0] for entry in log)
        assert site.key not in site.api.log.read_text()
        assert bank["key"] not in site.api.log.read_text()

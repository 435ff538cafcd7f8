"""The commands that talk to a service, and the client that they use."""

import json

import httpx
import pytest

from benchmarks.fleet import log_entries
from benchmarks.processes import free_port
from benchmarks.stack import own_stack
from tailwatch.client import Client, Unreachable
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


def flaky(lite, client, *outcomes):
    """Return the client, wired to `lite` so that some answers are lost.

    Every request reaches the service. Its outcome, "ok" or "lost", decides whether the
    answer comes back.
    """
    outcomes = iter(outcomes)

    def handle(request):
        answer = lite.nobody.request(
            request.method,
            request.url.raw_path.decode(),
            content=request.content,
            headers=request.headers,
        )
        if next(outcomes) == "lost":
            raise httpx.ReadError("connection reset")
        return httpx.Response(answer.status_code, content=answer.content)

    client._http._transport = httpx.MockTransport(handle)
    client._http._mounts = {}
    return client


def test_the_client_repeats_a_submission_safely_and_never_a_key(lite):
    client = flaky(
        lite,
        Client("http://testserver", lite.keys["admin"], pause=0),
        "lost",
        "lost",
        "ok",
        "lost",
    )
    receipt = client.submit("acme", b"date,pnl\n2024-03-01,1\n", portfolio="equities")
    stored = lite.bank.get("/v1/banks/acme/submissions").json()["items"]
    assert [submission["id"] for submission in stored] == [receipt.id]
    before = len(lite.admin.get("/v1/keys").json()["items"])
    with pytest.raises(Unreachable):
        client.create_key("viewer")
    assert len(lite.admin.get("/v1/keys").json()["items"]) == before + 1


def test_the_client_starts_a_joint_test_and_waits_for_it(lite):
    client = flaky(lite, Client("http://testserver", lite.keys["acme"]), *["ok"] * 3)
    client.register_portfolio("acme", "rates")
    for name in ("equities", "rates"):
        lite.submit(quiet_days(40, pit=0.5), portfolio=name)
    started = client.start_group_run(bank="acme")
    lite.work()
    (run,) = client.wait([started.id])
    assert [result.method for result in run.results] == ["es_multivariate", "es_holm"]


def test_the_client_gives_up_on_a_service_that_is_away():
    with pytest.raises(Unreachable, match="No answer from"):
        Client(f"http://127.0.0.1:{free_port()}", "key", pause=0).banks()

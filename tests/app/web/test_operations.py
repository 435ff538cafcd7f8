from datetime import timedelta

from prometheus_client.parser import text_string_to_metric_families

from app.service import connect
from app.settings import Settings
from benchmarks.processes import free_port
from tailwatch.days.clock import now
from tests.world import P, open_client, quiet_days


def metrics(client):
    families = text_string_to_metric_families(client.get("/metrics").text)
    return {
        (s.name, *s.labels.values()): s.value
        for family in families
        for s in family.samples
    }


def test_metrics_show_the_queue_and_the_age_of_its_oldest_run(world, monkeypatch):
    world.submit(quiet_days(1))
    world.viewer.get(P)
    monkeypatch.setattr("app.api.metrics.now", lambda: now() + timedelta(hours=1))
    found = metrics(world.nobody)
    assert found["tailwatch_runs", "daily", "queued"] == 2
    assert 3600 <= found["tailwatch_oldest_waiting_run_age_seconds", "daily"] < 3700
    assert (
        found[
            "tailwatch_request_duration_seconds_count",
            "GET",
            "/v1/banks/{bank}/portfolios/{portfolio}",
            "200",
        ]
        == 1
    )
    assert "acme" not in str(found)
    world.work()
    assert (
        metrics(world.nobody)["tailwatch_oldest_waiting_run_age_seconds", "daily"] == 0
    )


def test_without_its_database_the_service_is_alive_but_not_ready():
    client = open_client(
        connect(
            Settings(
                database_url=f"postgresql://nobody:secret@127.0.0.1:{free_port()}/none"
            )
        ),
        "key",
    )
    responses = [client.get(path) for path in ("/healthz", "/readyz", "/v1/banks")]
    assert [response.status_code for response in responses] == [200, 503, 503]
    assert (responses[2].headers["retry-after"], "secret" in responses[2].text) == (
        "2",
        False,
    )
    assert metrics(client)["tailwatch_database_up",] == 0


def test_every_answer_has_a_request_id_and_a_sound_one_is_kept(lite):
    ids = [
        lite.nobody.get("/v1/banks", headers={"X-Request-ID": given}).headers[
            "x-request-id"
        ]
        for given in ("trace-1234", "a b")
    ]
    assert (ids[0], len(ids[1])) == ("trace-1234", 24)


def test_a_rotated_key_overlaps_with_its_successor(lite, monkeypatch):
    old = lite.bank.get("/v1/me").json()
    successor = lite.client(
        lite.admin.post(f"/v1/keys/{old['key_id']}/rotate").json()["key"]
    )
    assert [client.get(P).status_code for client in (lite.bank, successor)] == [
        200,
        200,
    ]
    monkeypatch.setattr("app.keys.service.now", lambda: now() + timedelta(hours=25))
    assert (lite.bank.get(P).status_code, successor.get("/v1/me").json()["bank"]) == (
        401,
        "acme",
    )

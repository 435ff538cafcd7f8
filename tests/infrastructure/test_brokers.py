"""Redis with TLS and behind Sentinel, and a worker that can be asked."""

import subprocess
import sys

import pytest
import redis

from app.cli.processes import usual_workers
from app.jobs.broker import Publisher, read_broker_url
from app.settings import Settings
from benchmarks.faults.desks import BANK, Desk
from benchmarks.processes import Process, environment, free_port, until
from benchmarks.stack import Redis
from tailwatch.problems import Invalid
from tests.services import program
from tests.workers import gets_a_verdict, open_desk, wait_for_worker

pytestmark = pytest.mark.server


@pytest.fixture(scope="module")
def secure(stack):
    """A Redis whose TLS port has a self-signed certificate for `localhost`."""
    key = stack.folder / "key.pem"
    certificate = stack.folder / "certificate.pem"
    port = free_port()
    request = [program("openssl"), "req", "-x509", "-newkey", "rsa:2048", "-nodes"]
    request += ["-subj", "/CN=localhost", "-addext", "subjectAltName=DNS:localhost"]
    request += ["-keyout", key, "-out", certificate]
    subprocess.run(request, check=True, capture_output=True)
    tls = ["--tls-port", str(port), "--tls-auth-clients", "no"]
    tls += ["--tls-cert-file", str(certificate), "--tls-key-file", str(key)]
    server = Redis(stack.folder, "redis-server", *tls)
    with server.process:
        yield server, port, certificate


def deploy(stack, name, broker_url, reconcile_seconds=3600):
    """Start an API on a new database and this broker, with a desk and no worker.

    By default the reconciler is so slow that only the broker's call can start a run.
    """
    site = stack.embedded(
        database_url=stack.postgres.create(name),
        broker_url=broker_url,
        reconcile_seconds=reconcile_seconds,
    )
    open_desk(site)
    return site


@pytest.mark.parametrize(
    ("host", "query", "trusted"),
    [
        ("localhost", "", False),
        ("127.0.0.1", "?ssl_ca_certs={}", False),
        ("localhost", "?ssl_ca_certs={}", True),
        ("127.0.0.1", "?ssl_cert_reqs=none", True),
    ],
)
def test_a_certificate_is_checked_unless_the_url_opts_out(
    secure, caplog, host, query, trusted
):
    server, port, certificate = secure
    server.say("FLUSHALL")
    publisher = Publisher(
        Settings(
            database_url="unused",
            broker_url=f"rediss://{host}:{port}/0{query.format(certificate)}",
        )
    )
    publisher.owe(1)
    publisher.flush()
    assert server.say("LLEN tailwatch") == b":%d\r\n" % trusted
    assert ("certificate verify failed" in caplog.text) != trusted


def test_verdicts_keep_coming_when_the_certificate_fails(stack, secure):
    _, port, _ = secure
    url = f"rediss://localhost:{port}/0"
    site = deploy(stack, "untrusted", url, reconcile_seconds=0.25)
    with site.start_worker(1) as worker:
        assert gets_a_verdict(site, Desk("desk", 1))
        until(
            lambda: "certificate verify failed" in worker.log.read_text(),
            "the worker's complaint",
        )


@pytest.mark.parametrize(
    "url",
    [
        "sentinel://127.0.0.1:26379",
        "sentinel://127.0.0.1:26379?master_name=main&sentinel_tls=true",
        "rediss://localhost?ssl_cert_reqs=yes",
    ],
)
def test_a_broker_url_that_cannot_work_is_refused(url):
    with pytest.raises(Invalid, match="TAILWATCH_BROKER_URL"):
        read_broker_url(url)


def test_calls_follow_sentinel_to_a_new_master(stack, tmp_path):
    master = Redis(tmp_path)
    port = free_port()
    replica = Redis(
        tmp_path, "redis-server", "--replicaof", "127.0.0.1", str(master.port)
    )
    master.say("CONFIG SET repl-diskless-sync-delay 0")
    until(
        lambda: redis.Redis(port=replica.port).info()["master_link_status"] == "up",
        "the replica",
    )
    file = tmp_path / "sentinel.conf"
    file.write_text(
        "bind 127.0.0.1\n"
        f"port {port}\n"
        f"sentinel monitor main 127.0.0.1 {master.port} 1\n"
        "sentinel down-after-milliseconds main 1000\n"
    )
    with (
        master.process,
        replica.process,
        Process([program("redis-sentinel"), file], tmp_path / "sentinel.log"),
    ):
        dead_sentinel = f"sentinel://127.0.0.1:{free_port()}"
        url = f"{dead_sentinel};sentinel://127.0.0.1:{port}/0?master_name=main"
        # The API repeats lost calls, but the worker does not look for runs unasked.
        site = deploy(stack, "watched", url, reconcile_seconds=0.25)
        site.settings["reconcile_seconds"] = 3600
        desk = Desk("desk", 1)
        with site.start_worker(1) as worker:
            wait_for_worker(worker)
            assert gets_a_verdict(site, desk)
            master.process.kill()
            assert gets_a_verdict(site, desk)
            assert redis.Redis(port=replica.port).info()["role"] == "master"


@pytest.fixture(scope="module")
def secure_sentinel(stack, secure):
    """The plain port and the TLS port of a sentinel with a password, for `secure`."""
    _, master_port, certificate = secure
    ports = {"plain": free_port(), "tls": free_port()}
    file = stack.folder / "secure-sentinel.conf"
    file.write_text(
        "bind 127.0.0.1\n"
        f"port {ports['plain']}\n"
        f"tls-port {ports['tls']}\n"
        f"tls-cert-file {certificate}\n"
        f"tls-key-file {stack.folder / 'key.pem'}\n"
        f"tls-ca-cert-file {certificate}\n"
        "tls-auth-clients no\n"
        "tls-replication yes\n"
        "requirepass watchword\n"
        "sentinel resolve-hostnames yes\n"
        "sentinel announce-hostnames yes\n"
        f"sentinel monitor main localhost {master_port} 1\n"
    )
    log = stack.folder / "secure-sentinel.log"
    with Process([program("redis-sentinel"), file], log):
        until(lambda: "+monitor" in log.read_text(), "the sentinel")
        yield ports


@pytest.mark.parametrize(
    ("address", "query", "calls"),
    [
        ("localhost:{tls}", "ssl_ca_certs={}", 1),
        ("localhost:{tls}", "ssl_cert_reqs=required", 0),
        ("127.0.0.1:{tls}", "ssl_ca_certs={}", 0),
        ("127.0.0.1:{tls}", "ssl_cert_reqs=none", 1),
        ("localhost:{plain}", "ssl_ca_certs={}", 0),
        ("localhost:{plain}", "ssl_ca_certs={}&sentinel_tls=false", 1),
    ],
)
def test_tls_options_reach_the_sentinels_and_the_master(
    secure, secure_sentinel, address, query, calls
):
    server, _, certificate = secure
    server.say("FLUSHALL")
    sentinel = f"sentinel://{address.format(**secure_sentinel)}/0"
    options = f"master_name=main&sentinel_password=watchword&{query}"
    url = f"{sentinel};{sentinel}?{options.format(certificate)}"
    publisher = Publisher(Settings(database_url="unused", broker_url=url))
    publisher.owe(1)
    publisher.flush()
    assert server.say("LLEN tailwatch") == b":%d\r\n" % calls


SPAWNING = """
from billiard import set_start_method
from worker.__main__ import celery, main
set_start_method("spawn", force=True)
celery.conf.worker_pool_start_method = "spawn"
main("1")
"""


def test_a_spawned_worker_answers_logs_and_hands_its_run_back(stack, command):
    site = deploy(stack, "spawned", stack.redis.url)
    log = stack.folder / "spawned.log"
    assert "No worker" in command("worker", "--check", **site.settings).stderr
    spawning = [sys.executable, "-c", SPAWNING]
    with Process(spawning, log, env=environment(site.settings)) as worker:
        wait_for_worker(worker)
        assert command("worker", "--check", **site.settings).returncode == 0
        celery = [sys.executable, "-m", "celery", "-b", stack.redis.url]
        ping = [*celery, "inspect", "ping", "--timeout", "3"]
        assert "pong" in subprocess.run(ping, capture_output=True, text=True).stdout
        assert gets_a_verdict(site, Desk("desk", 1))
        tests = [
            {"method": "esr", "params": {"draws": 99_999, "seed": seed}}
            for seed in range(100)
        ]
        run = site.admin.start_run(BANK, "desk", tests=tests)
        until(lambda: site.admin.run(run.id).status == "running", "the run to start")
        assert worker.stop() == 0
        assert site.admin.run(run.id).status == "queued"
    assert '"message": "run done"' in log.read_text()


@pytest.mark.parametrize(
    ("files", "expected"),
    [
        ({}, 16),
        ({"cpu.max": "max 100000"}, 16),
        ({"cpu.max": "250000 100000"}, 3),
        ({"cpu/cpu.cfs_quota_us": "50000", "cpu/cpu.cfs_period_us": "100000"}, 1),
        ({"cpu/cpu.cfs_quota_us": "-1", "cpu/cpu.cfs_period_us": "100000"}, 16),
    ],
)
def test_a_containers_limit_sets_the_number_of_workers(
    tmp_path, monkeypatch, files, expected
):
    monkeypatch.setattr("os.sched_getaffinity", lambda _: range(96), raising=False)
    (tmp_path / "cpu").mkdir()
    for name, content in files.items():
        (tmp_path / name).write_text(content + "\n")
    assert usual_workers(tmp_path) == expected

"""Delivery over HTTPS, to a receiver on loopback with a certificate of its own."""

import ssl
import subprocess

import pytest

from app.webhooks import sending
from benchmarks.receivers import Receiver
from tests.app.webhooks.helpers import add, allow, deliver, deliveries, register
from tests.services import program


@pytest.fixture
def certificate(tmp_path):
    """A file with a self-signed certificate for 127.0.0.1, and its key."""
    file = tmp_path / "receiver.pem"
    options = (
        "req -x509 -newkey ed25519 -nodes -subj /CN=receiver "
        "-addext subjectAltName=IP:127.0.0.1"
    )
    command = [program("openssl"), *options.split(), "-keyout", file, "-out", file]
    subprocess.run(command, check=True, capture_output=True, timeout=30)
    sending._tls.cache_clear()
    yield file
    sending._tls.cache_clear()


@pytest.mark.parametrize("is_trusted", [True, False])
def test_only_a_trusted_receiver_gets_events(
    lite, certificate, monkeypatch, is_trusted
):
    if is_trusted:
        monkeypatch.setenv("SSL_CERT_FILE", str(certificate))
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.load_cert_chain(certificate)
    receiver = Receiver()
    receiver.socket = context.wrap_socket(receiver.socket, server_side=True)
    host = f"127.0.0.1:{receiver.server_port}"
    allow(lite, host)
    webhook = add(lite.bank, f"https://{host}/")
    register(lite, "a")
    with receiver:
        deliver(lite)
    assert bool(receiver.seen) == is_trusted
    assert deliveries(lite, webhook)[0]["delivered"] == is_trusted

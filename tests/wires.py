"""Joins the Python client to an in-process world, over a wire that a test controls."""

import json
from datetime import date

import httpx

from tailwatch.client import Client
from tests.world import quiet_days

# Days that are amber, because of six exceptions in March 2024.
AMBER_DAYS = quiet_days(300, date(2024, 12, 17), exceptions=range(90, 96))
AN_EXCEPTION = AMBER_DAYS[90]["date"]


class Wire:
    """Carries requests to a world, and keeps them in `sent`.

    Attributes:
        losses: How many of the next answers to a POST or a PUT are lost.
        is_released: The service acts as version 1.1: it names no features, and ignores
            If-Match and, except on a submission, Idempotency-Key.
        before_write: Is called before each POST or PUT arrives.
    """

    def __init__(self, world):
        self.world = world
        self.sent = []
        self.losses = 0
        self.is_released = False
        self.before_write = lambda: None

    def client(self, who="admin"):
        """Return a client with the key of one of the world's holders."""
        return self.connect("http://testserver", self.world.keys[who])

    def connect(self, url, key):
        return answered_by(self._carry, url, key)

    def _carry(self, request):
        self.sent.append(request)
        is_write = request.method in ("POST", "PUT")
        if is_write:
            self.before_write()
        headers = request.headers.copy()
        if self.is_released and not request.url.path.endswith("/submissions"):
            headers.pop("Idempotency-Key", None)
            headers.pop("If-Match", None)
        answer = self.world.nobody.request(
            request.method,
            request.url.raw_path.decode(),
            content=request.content,
            headers=headers,
        )
        if is_write and self.losses:
            self.losses -= 1
            raise httpx.ReadError("connection reset")
        if self.is_released and request.url.path == "/v1/me":
            identity = answer.json()
            del identity["features"]
            return httpx.Response(200, json=identity)
        answer.headers.pop("Content-Encoding", None)  # the content is decoded already
        return httpx.Response(
            answer.status_code, headers=answer.headers.raw, content=answer.content
        )


def answered_by(handle, url="http://testserver", key="any"):
    """Return a client whose requests all go to a function."""
    client = Client(url, key, pause=0)
    client._http._transport = httpx.MockTransport(handle)
    client._http._mounts = {}
    return client


def lines_of(response):
    """Return the documents in a stream of JSON lines."""
    return [json.loads(line) for line in response.text.splitlines()]


def trail(world):
    """Return the audit trail, which every change adds to."""
    return world.supervisor.get("/v1/audit").json()["items"]

"""Gives each request an id, a log line and a place in the metrics."""

import logging
import re
import time
from http import HTTPMethod

from starlette.types import ASGIApp, Message, Receive, Scope, Send

from app.api.metrics import Metrics
from app.logs import request_id
from app.storage.base import new_id
from app.web.context import PROBES

USABLE_ID = re.compile(rb"[A-Za-z0-9.-]{8,64}")
# The status of a request whose client left before the answer began, as in nginx.
CLIENT_LEFT = 499

log = logging.getLogger("app.requests")


class Observer:
    """Middleware that sets X-Request-ID, and times and logs each request."""

    def __init__(self, app: ASGIApp, metrics: Metrics) -> None:
        self.app = app
        self.metrics = metrics

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            return await self.app(scope, receive, send)
        identifier = _request_id(scope)
        token = request_id.set(identifier)
        started = time.perf_counter()
        status = CLIENT_LEFT
        scope.setdefault("state", {})  # the gate leaves the key's id here

        async def send_with_id(message: Message) -> None:
            nonlocal status
            if message["type"] == "http.response.start":
                status = message["status"]
                message["headers"] = [
                    *message.get("headers", ()),
                    (b"x-request-id", identifier.encode()),
                ]
            await send(message)

        try:
            await self.app(scope, receive, send_with_id)
        finally:
            self._record(scope, status, time.perf_counter() - started)
            request_id.reset(token)

    def _record(self, scope: Scope, status: int, seconds: float) -> None:
        """Count a finished request, and log it without its query or its headers."""
        state = scope["state"]
        method = scope["sent_method"]
        if method not in HTTPMethod.__members__:
            method = "other"
        route = getattr(scope.get("route"), "path", state.get("route", "other"))
        self.metrics.count_request(method, route, status, seconds)
        facts = {
            "path": scope["path"],
            "status": status,
            "seconds": round(seconds, 4),
            "key_id": state.get("key_id"),
        }
        log.log(_log_level(route, status), "%s %s", method, route, extra=facts)


def _request_id(scope: Scope) -> str:
    """Return the client's X-Request-ID if it is usable, or else a new id."""
    given: bytes = dict(scope["headers"]).get(b"x-request-id", b"")
    if USABLE_ID.fullmatch(given):
        return given.decode()
    return new_id()


def _log_level(route: str, status: int) -> int:
    """Return DEBUG for healthy probes and unchanged polls, which would drown a log."""
    if status == 304 or (status == 200 and route in PROBES):
        return logging.DEBUG
    return logging.INFO

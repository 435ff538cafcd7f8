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

log = logging.getLogger("app.requests")


class Observer:
    def __init__(self, app: ASGIApp, metrics: Metrics) -> None:
        self.app, self.metrics = app, metrics

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            return await self.app(scope, receive, send)
        given = dict(scope["headers"]).get(b"x-request-id", b"")
        identifier = given.decode() if USABLE_ID.fullmatch(given) else new_id()
        token, started, status = request_id.set(identifier), time.perf_counter(), 499
        state = scope.setdefault("state", {})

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
            seconds = time.perf_counter() - started
            method = (
                scope["sent_method"]
                if scope["sent_method"] in HTTPMethod.__members__
                else "other"
            )
            route = getattr(scope.get("route"), "path", state.get("route", "other"))
            self.metrics.requests.labels(method, route, status).observe(seconds)
            # Probes and unchanged polls would drown the rest. Queries and headers are never logged.
            level = (
                logging.DEBUG
                if status == 304 or (status == 200 and route in PROBES)
                else logging.INFO
            )
            facts = {
                "path": scope["path"],
                "status": status,
                "seconds": round(seconds, 4),
                "key_id": state.get("key_id"),
            }
            log.log(level, "%s %s", method, route, extra=facts)
            request_id.reset(token)

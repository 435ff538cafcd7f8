"""Checks the key, its request rate and the body's size before any route sees the request.

FastAPI reads a declared body before it runs dependencies, so these checks cannot be dependencies.
"""

import re
import time

from starlette.concurrency import run_in_threadpool
from starlette.datastructures import Headers, MutableHeaders
from starlette.requests import ClientDisconnect
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from app.keys.access import Caller
from app.keys.service import authenticate
from app.problems import TooLarge, TooMany, Unauthenticated
from app.service import Service
from app.web.errors import error_response

UPLOAD_PATH = re.compile(r"/v1/banks/[^/]+/submissions")
BURST_SECONDS = 10


class RateLimit:
    """A token bucket for each key, in this process."""

    def __init__(self, per_second: float) -> None:
        self.per_second = per_second
        self._buckets: dict[str, tuple[float, float]] = {}

    def spend(self, key_id: str) -> None:
        now, capacity = time.monotonic(), max(1.0, BURST_SECONDS * self.per_second)
        tokens, then = self._buckets.get(key_id, (capacity, now))
        tokens = min(capacity, tokens + (now - then) * self.per_second)
        if tokens < 1:
            raise TooMany(
                f"This key is past its limit of {self.per_second:g} requests a second "
                "(TAILWATCH_REQUESTS_PER_SECOND)."
            )
        self._buckets[key_id] = (tokens - 1, now)


class Gate:
    def __init__(self, app: ASGIApp, service: Service) -> None:
        self.app = app
        self.service = service
        self.rate = RateLimit(service.settings.requests_per_second)

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            return await self.app(scope, receive, send)
        try:
            headers = Headers(scope=scope)
            if scope["path"].startswith("/v1/"):
                caller = await self._caller(headers)
                self.rate.spend(caller.key_id)
                scope.setdefault("state", {})["caller"] = caller
            if scope["method"] not in ("GET", "HEAD"):
                receive = _replay(await self._body(scope, headers, receive), receive)
                if scope["path"].startswith("/v1/") and not UPLOAD_PATH.fullmatch(scope["path"]):
                    # These routes take only JSON, and `curl -d` labels it as a form.
                    MutableHeaders(scope=scope)["content-type"] = "application/json"
            await self.app(scope, receive, send)
        except ClientDisconnect:
            pass
        except Exception as error:
            await error_response(error)(scope, receive, send)

    async def _caller(self, headers: Headers) -> Caller:
        scheme, _, key = headers.get("authorization", "").partition(" ")
        if scheme.lower() != "bearer" or not key.strip():
            raise Unauthenticated("Send your key in the header `Authorization: Bearer <key>`.")
        return await run_in_threadpool(authenticate, self.service, key.strip())

    async def _body(self, scope: Scope, headers: Headers, receive: Receive) -> bytes:
        setting = "max_submission_bytes" if UPLOAD_PATH.fullmatch(scope["path"]) else "max_request_bytes"
        limit = getattr(self.service.settings, setting)
        too_large = TooLarge(f"The body is past the limit of {limit:,} bytes (TAILWATCH_{setting.upper()}).")
        if int(headers.get("content-length", 0)) > limit:
            raise too_large
        body = bytearray()
        while True:
            message = await receive()
            if message["type"] == "http.disconnect":
                raise ClientDisconnect
            body += message.get("body", b"")
            if len(body) > limit:
                raise too_large
            if not message.get("more_body"):
                return bytes(body)


def _replay(body: bytes, receive: Receive) -> Receive:
    waiting = [{"type": "http.request", "body": body}]

    async def replay() -> Message:
        return waiting.pop() if waiting else await receive()

    return replay

"""Checks the key, its request rate and the body's size before any route runs.

FastAPI reads a declared body before it runs dependencies, so these checks cannot be
dependencies. A bank's request then waits here for its turn.
"""

import asyncio
import hashlib
import re
from contextlib import AbstractAsyncContextManager, nullcontext

from fastapi import Request, Response
from starlette.datastructures import MutableHeaders
from starlette.requests import ClientDisconnect
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from app.access import Caller
from app.api.in_flight import InFlight
from app.api.polling import VERDICT_PATH, Polls
from app.api.rates import RateLimit
from app.api.repeats import Repeatable, answer_once
from app.keys.service import authenticate
from app.keys.sessions import COOKIE, signed_in
from app.service import Service
from app.web.conditional import cache_headers, matches
from app.web.context import PORTFOLIO_PATH, PROBES
from app.web.errors import ErrorPage, error_response
from tailwatch.problems import TooLarge, Unauthenticated

UPLOAD_PATH = re.compile(r"(/v1)?/banks/[^/]+/submissions")
PUBLIC_PATHS = (*PROBES, "/static/", "/docs", "/openapi.json")


def bearer_key(request: Request) -> str:
    """Return the key in the Authorization header, or "" if there is none."""
    scheme, _, key = request.headers.get("authorization", "").partition(" ")
    if scheme.lower() != "bearer":
        return ""
    return key.strip()


class Gate:
    """Middleware that admits a request, and leaves its caller in `request.state`.

    It also answers polls of an unchanged verdict, and any error that no route handled.
    """

    def __init__(self, app: ASGIApp, service: Service, error_page: ErrorPage) -> None:
        self.app = app
        self.service = service
        self.error_page = error_page
        self.rate = RateLimit(
            service.settings.requests_per_second, service.shared_folder
        )
        self.polls = Polls(service.db)
        self.in_flight = InFlight(service.settings)

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            return await self.app(scope, receive, send)
        request = Request(scope, receive)
        has_begun = False

        async def send_noting(message: Message) -> None:
            nonlocal has_begun
            has_begun = True
            await send(message)

        try:
            await self._serve(request, send_noting)
        except ClientDisconnect:
            pass
        except Exception as error:
            if has_begun:
                raise  # the server breaks the connection, so the answer is seen to fail
            response = error_response(request, error, self.error_page)
            await response(scope, receive, send)

    async def _serve(self, request: Request, send: Send) -> None:
        """Make the checks, and then pass the request on to the routes."""
        scope = request.scope
        receive = request.receive
        unchanged = await self._unchanged_verdict(request)
        if unchanged:
            await unchanged(scope, receive, send)
            return
        caller = await self._caller(request)
        if caller:
            self._admit(request, caller.key_id)
            request.state.caller = caller
        if request.method == "GET":
            async with self._turn(request, caller, b"", send) as send_in_turn:
                await self.app(scope, receive, send_in_turn)
            return
        is_upload = caller is not None and _is_upload_path(scope["path"])
        body = await self._body(request, is_upload)
        receive = _replay(body, receive)
        if scope["path"].startswith("/v1/") and not is_upload:
            # These routes take only JSON, and `curl -d` labels it as a form.
            MutableHeaders(scope=scope)["content-type"] = "application/json"
        repeatable = None
        # An upload is different: its key is kept for good, with its receipt.
        if request.method == "POST" and caller and not is_upload:
            repeatable = _repeatable(request, body)
        # The body has been read by now, so a slow upload holds no turn.
        async with self._turn(request, caller, body, send) as send_in_turn:
            app = self.app
            if repeatable:
                app = await answer_once(app, self.service, request, receive, repeatable)
            await app(scope, receive, send_in_turn)

    def _turn(
        self, request: Request, caller: Caller | None, body: bytes, send: Send
    ) -> AbstractAsyncContextManager[Send]:
        """Return the request's turn among those of its bank. Staff need none."""
        if caller is None or caller.bank is None:
            return nullcontext(send)
        if request.method == "GET":
            return self.in_flight.reads[caller.bank].turn(0, send)
        return self.in_flight.writes[caller.bank].turn(len(body), send)

    def _admit(self, request: Request, key_id: str) -> None:
        """Note the key for the log, and count the request against its rate."""
        request.state.key_id = key_id
        self.rate.spend(key_id)

    async def _unchanged_verdict(self, request: Request) -> Response | None:
        """Return a 304 if the request polls a verdict whose ETag it already has."""
        # Only the route knows which parameters of a query are unknown.
        if request.method != "GET" or request.scope["query_string"]:
            return None
        match = VERDICT_PATH.fullmatch(request.scope["path"])
        if not match:
            return None
        known_etags = request.headers.get("if-none-match")
        key = bearer_key(request)
        if not known_etags or not key:
            return None
        current = await self.polls.current_etag(key, *match.groups())
        if current is None or not matches(known_etags, current.etag):
            return None
        self._admit(request, current.key_id)
        request.state.route = PORTFOLIO_PATH + "/verdicts/{period}"
        return Response(status_code=304, headers=cache_headers(current.etag))

    async def _caller(self, request: Request) -> Caller | None:
        """Return who is calling, or None for a public path or a visitor to a page.

        The API takes a key. A session's cookie opens the pages, and the downloads that
        they link to. An API request or an upload from nobody raises `Unauthenticated`.
        """
        path = request.scope["path"]
        if path.startswith(PUBLIC_PATHS):
            return None
        key = bearer_key(request)
        if key:
            return await asyncio.to_thread(authenticate, self.service, key)
        is_api = path.startswith("/v1/")
        takes_cookie = not is_api or request.method == "GET"
        token = request.cookies.get(COOKIE)
        caller = None
        if takes_cookie and token:
            caller = await asyncio.to_thread(signed_in, self.service, token)
        if caller is None and (is_api or _is_upload_path(path)):
            raise Unauthenticated(
                "Send your key in the header `Authorization: Bearer <key>`."
            )
        return caller

    async def _body(self, request: Request, is_upload: bool) -> bytes:
        """Return the whole body, or raise `TooLarge` as soon as it passes its limit."""
        if is_upload:
            limit = self.service.settings.max_submission_bytes
            setting = "TAILWATCH_MAX_SUBMISSION_BYTES"
        else:
            limit = self.service.settings.max_request_bytes
            setting = "TAILWATCH_MAX_REQUEST_BYTES"
        too_large = TooLarge(
            f"The body is past the limit of {limit:,} bytes ({setting})."
        )
        if int(request.headers.get("content-length", 0)) > limit:
            raise too_large
        body = bytearray()
        async for chunk in request.stream():
            body += chunk
            if len(body) > limit:
                raise too_large
        return bytes(body)


def _is_upload_path(path: str) -> bool:
    return UPLOAD_PATH.fullmatch(path) is not None


def _repeatable(request: Request, body: bytes) -> Repeatable | None:
    """Return the POST as one that changes things only once, if it can be known again.

    A program gives an Idempotency-Key. A page's form holds a nonce, so its address and
    body serve as the key.
    """
    secret = bearer_key(request) or request.cookies[COOKIE]
    path = request.scope["path"]
    key = request.headers.get("idempotency-key")
    if not path.startswith("/v1/") and b"nonce=" in body:
        key = hashlib.sha256(path.encode() + body).hexdigest()
    if key is None:
        return None
    return Repeatable.of(request, body, key, secret)


def _replay(body: bytes, receive: Receive) -> Receive:
    """Return a `receive` that first gives the body, which was read already."""
    waiting = [{"type": "http.request", "body": body}]

    async def replay() -> Message:
        if waiting:
            return waiting.pop()
        return await receive()

    return replay

"""Checks the key, its request rate and the body's size before any route sees the request.

FastAPI reads a declared body before it runs dependencies, so these checks cannot be dependencies.
"""

import asyncio
import re

from fastapi import Request, Response
from starlette.datastructures import MutableHeaders
from starlette.requests import ClientDisconnect
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from app.access import Caller
from app.api.polling import VERDICT_PATH, Polls
from app.api.rates import RateLimit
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
    scheme, _, key = request.headers.get("authorization", "").partition(" ")
    return key.strip() if scheme.lower() == "bearer" else ""


class Gate:
    def __init__(self, app: ASGIApp, service: Service, error_page: ErrorPage) -> None:
        self.app, self.service, self.error_page = app, service, error_page
        self.rate = RateLimit(
            service.settings.requests_per_second, service.shared_folder
        )
        self.polls = Polls(service.db)

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            return await self.app(scope, receive, send)
        request = Request(scope, receive)
        try:
            if unchanged := await self._unchanged_verdict(request):
                return await unchanged(scope, receive, send)
            if caller := await self._caller(request):
                self._admit(request, caller.key_id)
                request.state.caller = caller
            if request.method != "GET":
                is_upload = (
                    caller is not None
                    and UPLOAD_PATH.fullmatch(scope["path"]) is not None
                )
                receive = _replay(await self._body(request, is_upload), receive)
                if scope["path"].startswith("/v1/") and not is_upload:
                    # These routes take only JSON, and `curl -d` labels it as a form.
                    MutableHeaders(scope=scope)["content-type"] = "application/json"
            await self.app(scope, receive, send)
        except ClientDisconnect:
            pass
        except Exception as error:
            await error_response(request, error, self.error_page)(scope, receive, send)

    def _admit(self, request: Request, key_id: str) -> None:
        request.state.key_id = key_id
        self.rate.spend(key_id)

    async def _unchanged_verdict(self, request: Request) -> Response | None:
        match = (
            VERDICT_PATH.fullmatch(request.scope["path"])
            if request.method == "GET"
            else None
        )
        if (
            match
            and (known := request.headers.get("if-none-match"))
            and (key := bearer_key(request))
        ):
            found = await self.polls.current_etag(key, *match.groups())
            if found and matches(known, found[1]):
                self._admit(request, found[0])
                request.state.route = PORTFOLIO_PATH + "/verdicts/{period}"
                return Response(status_code=304, headers=cache_headers(found[1]))
        return None

    async def _caller(self, request: Request) -> Caller | None:
        """The API takes a key. A session's cookie opens the pages, and the downloads that they link to."""
        path, caller = request.scope["path"], None
        if path.startswith(PUBLIC_PATHS):
            return None
        is_api = path.startswith("/v1/")
        if key := bearer_key(request):
            return await asyncio.to_thread(authenticate, self.service, key)
        if (not is_api or request.method == "GET") and (
            token := request.cookies.get(COOKIE)
        ):
            caller = await asyncio.to_thread(signed_in, self.service, token)
        if caller is None and (is_api or UPLOAD_PATH.fullmatch(path)):
            raise Unauthenticated(
                "Send your key in the header `Authorization: Bearer <key>`."
            )
        return caller

    async def _body(self, request: Request, is_upload: bool) -> bytes:
        setting = "max_submission_bytes" if is_upload else "max_request_bytes"
        limit = getattr(self.service.settings, setting)
        too_large = TooLarge(
            f"The body is past the limit of {limit:,} bytes (TAILWATCH_{setting.upper()})."
        )
        if int(request.headers.get("content-length", 0)) > limit:
            raise too_large
        body = bytearray()
        async for chunk in request.stream():
            body += chunk
            if len(body) > limit:
                raise too_large
        return bytes(body)


def _replay(body: bytes, receive: Receive) -> Receive:
    waiting = [{"type": "http.request", "body": body}]

    async def replay() -> Message:
        return waiting.pop() if waiting else await receive()

    return replay

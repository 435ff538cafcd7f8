"""Gives an ETag to every JSON answer of the API that has none, and answers 304.

The route still does its work, so the tag is never out of date and opens no door. What
a poll saves is the transfer, and the client's own work on the answer.
"""

from starlette.datastructures import Headers, MutableHeaders
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from app.web.conditional import cache_headers, etag_of, matches


class Etags:
    """Middleware that tags the answer to a GET under /v1 with a hash of its body."""

    def __init__(self, app: ASGIApp) -> None:
        self.app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        is_get = scope["type"] == "http" and scope["method"] == "GET"
        if not is_get or not scope["path"].startswith("/v1/"):
            await self.app(scope, receive, send)
            return
        held: list[Message] = []  # the start of the response, until its body comes

        async def send_tagged(message: Message) -> None:
            if message["type"] == "http.response.start" and _needs_tag(message):
                held.append(message)
                return
            if held:
                start = held.pop()
                if not message.get("more_body"):
                    _tag(start, message, Headers(scope=scope).get("if-none-match", ""))
                await send(start)
            await send(message)

        await self.app(scope, receive, send_tagged)


def _needs_tag(start: Message) -> bool:
    """Return whether a response is a JSON 200 whose route has left caching open."""
    headers = Headers(raw=start["headers"])
    if "etag" in headers or "cache-control" in headers:
        return False
    return start["status"] == 200 and headers.get("content-type") == "application/json"


def _tag(start: Message, body: Message, known_etags: str) -> None:
    """Give a response its ETag, and make it an empty 304 if the client has that tag."""
    etag = etag_of(body["body"])
    headers = MutableHeaders(scope=start)
    # The tag is weak, since it stands for the plain and the compressed answer alike.
    headers.update(cache_headers(f"W/{etag}"))
    if matches(known_etags, etag):
        start["status"] = 304
        del headers["content-length"]
        del headers["content-type"]
        body["body"] = b""

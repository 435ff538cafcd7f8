"""Puts a request into the one form that the routes know, however it was sent."""

from urllib.parse import urlsplit

from starlette.datastructures import MutableHeaders
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from app.web.context import PREFIX

# Several lines of one of these headers are one list, joined by the separator given here
# (RFC 9110, section 5.3; RFC 9113, section 8.2.3).
LIST_SEPARATORS = {b"if-none-match": b", ", b"accept": b", ", b"cookie": b"; "}


class Front:
    """Middleware that handles the path's prefix, HEAD, and repeated header lines.

    It takes the prefix off the path, whether or not the proxy did, and puts it back on
    a response's Location. It answers HEAD as GET with no body.
    """

    def __init__(self, app: ASGIApp, prefix: str) -> None:
        self.app = app
        self.prefix = prefix

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            return await self.app(scope, receive, send)
        prefix = self.prefix or scope.get("root_path", "").rstrip("/")
        is_head = scope["method"] == "HEAD"
        if prefix or is_head:
            send = _adjusting(send, prefix, is_head)
        token = PREFIX.set(prefix)
        try:
            await self.app(_scope_for_routes(scope, prefix), receive, send)
        finally:
            PREFIX.reset(token)


def _scope_for_routes(scope: Scope, prefix: str) -> Scope:
    """Return the request as the routes see it. `sent_method` keeps its real method."""
    inner = {
        **scope,
        "root_path": "",
        "headers": _joined(scope["headers"]),
        "sent_method": scope["method"],
    }
    if scope["method"] == "HEAD":
        inner["method"] = "GET"
    if prefix and (scope["path"] + "/").startswith(prefix + "/"):
        inner["path"] = scope["path"].removeprefix(prefix) or "/"
        inner["raw_path"] = scope["raw_path"].removeprefix(prefix.encode()) or b"/"
    return inner


def _adjusting(send: Send, prefix: str, is_head: bool) -> Send:
    """Return a `send` that prefixes the Location, and drops the body after HEAD."""

    async def send_adjusted(message: Message) -> None:
        if message["type"] == "http.response.start":
            _prefix_location(message, prefix)
        elif is_head:
            message = {**message, "body": b""}
        await send(message)

    return send_adjusted


def _prefix_location(start: Message, prefix: str) -> None:
    """Put the prefix before the path in a response's Location, if it has one."""
    if start["status"] == 303:
        return  # a form's redirect comes from `link`, which knows the prefix
    headers = MutableHeaders(scope=start)
    location = headers.get("location")
    if location:
        url = urlsplit(location)
        headers["location"] = url._replace(path=prefix + url.path).geturl()


def _joined(headers: list[tuple[bytes, bytes]]) -> list[tuple[bytes, bytes]]:
    """Return the headers, with all the lines of each list joined into one."""
    others = []
    lists: dict[bytes, bytes] = {}
    for name, value in headers:
        if name not in LIST_SEPARATORS:
            others.append((name, value))
        elif name in lists:
            lists[name] += LIST_SEPARATORS[name] + value
        else:
            lists[name] = value
    return [*others, *lists.items()]

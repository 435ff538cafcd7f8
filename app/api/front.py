"""Puts a request into the one form that the routes know, whatever a proxy or a client made of it."""

from urllib.parse import urlsplit

from starlette.datastructures import MutableHeaders
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from app.web.context import PREFIX

# Several lines of one of these are one list (RFC 9110, section 5.3; RFC 9113, section 8.2.3).
LISTS = {b"if-none-match": b", ", b"accept": b", ", b"cookie": b"; "}


class Front:
    """Takes off the path's prefix, whether or not the proxy did, and answers HEAD as GET with no body."""

    def __init__(self, app: ASGIApp, prefix: str) -> None:
        self.app, self.prefix = app, prefix

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            return await self.app(scope, receive, send)
        prefix, is_head = (
            self.prefix or scope.get("root_path", "").rstrip("/"),
            scope["method"] == "HEAD",
        )
        inner = {
            **scope,
            "root_path": "",
            "headers": _joined(scope["headers"]),
            "sent_method": scope["method"],
        }
        if is_head:
            inner["method"] = "GET"
        if prefix and (scope["path"] + "/").startswith(prefix + "/"):
            inner["path"] = scope["path"].removeprefix(prefix) or "/"
            inner["raw_path"] = scope["raw_path"].removeprefix(prefix.encode()) or b"/"

        async def answer(message: Message) -> None:
            if message["type"] != "http.response.start":
                message = {**message, "body": b""} if is_head else message
            elif message["status"] != 303 and (
                place := MutableHeaders(scope=message).get("location")
            ):
                url = urlsplit(
                    place
                )  # a form's 303 comes from `link`, which knows the prefix
                MutableHeaders(scope=message)["location"] = url._replace(
                    path=prefix + url.path
                ).geturl()
            await send(message)

        token = PREFIX.set(prefix)
        try:
            await self.app(inner, receive, answer if prefix or is_head else send)
        finally:
            PREFIX.reset(token)


def _joined(headers: list[tuple[bytes, bytes]]) -> list[tuple[bytes, bytes]]:
    lists = dict[bytes, bytes]()
    for name, value in headers:
        if name in LISTS:
            lists[name] = lists[name] + LISTS[name] + value if name in lists else value
    return [*(line for line in headers if line[0] not in lists), *lists.items()]

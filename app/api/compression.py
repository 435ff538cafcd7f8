"""Compresses the responses that hold no secret.

The length of a compressed response can betray a secret that stands beside text of an
attacker's choice (the BREACH attack). A new key is only ever the answer to a POST, and
a form's token is only ever in a page. So only answers to GET are compressed, and never
HTML.
"""

import re

from starlette.datastructures import Headers, MutableHeaders
from starlette.middleware.gzip import DEFAULT_EXCLUDED_CONTENT_TYPES, GZipMiddleware
from starlette.types import ASGIApp, Message, Receive, Scope, Send

NEVER_COMPRESSED = (
    *DEFAULT_EXCLUDED_CONTENT_TYPES,
    "text/html",
    "application/octet-stream",  # an original, which must come byte for byte
)
# The quickest level. Higher ones cost far more time than they save in bytes.
LEVEL = 1
_REFUSES_GZIP = re.compile(r"gzip\s*;\s*q=0(\.0*)?\s*(,|$)", re.IGNORECASE)


class Compression:
    """Middleware that gzips the answer to a GET. A stream goes out chunk by chunk."""

    def __init__(self, app: ASGIApp) -> None:
        self.app = app
        self.compressing = GZipMiddleware(
            app, compresslevel=LEVEL, exclude_content_types=NEVER_COMPRESSED
        )

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http" or scope["method"] != "GET":
            await self.app(scope, receive, send)
            return

        async def send_with_vary(message: Message) -> None:
            # Starlette leaves Vary off a 304, which must have the same one as its 200.
            if message["type"] == "http.response.start":
                headers = MutableHeaders(scope=message)
                if "Accept-Encoding" not in headers.get("vary", ""):
                    headers.add_vary_header("Accept-Encoding")
            await send(message)

        app: ASGIApp = self.compressing
        if _REFUSES_GZIP.search(Headers(scope=scope).get("accept-encoding", "")):
            app = self.app  # Starlette would take "gzip;q=0" for a wish
        await app(scope, receive, send_with_vary)

"""Tells a caller which of its query parameters were ignored.

The answer itself stays as it was, since released programs may rely on it.
"""

from urllib.parse import quote

from starlette.datastructures import MutableHeaders
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from app.web.parameters import unknown_parameters
from tailwatch.schemas.protocol import UNKNOWN_PARAMETERS

# With these, the header stays far below the 4 kB that nginx allows for all headers.
MOST_NAMES = 10
LONGEST_NAME_BYTES = 40


class UnknownParameters:
    """Middleware that names the ignored parameters of an API request in a header."""

    def __init__(self, app: ASGIApp) -> None:
        self.app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http" or not scope["path"].startswith("/v1/"):
            await self.app(scope, receive, send)
            return

        async def send_with_names(message: Message) -> None:
            if message["type"] == "http.response.start":
                names = unknown_parameters(scope)  # the route is known only by now
                if names:
                    MutableHeaders(scope=message)[UNKNOWN_PARAMETERS] = _listed(names)
            await send(message)

        await self.app(scope, receive, send_with_names)


def _listed(names: list[str]) -> str:
    """Return the names, percent-encoded and joined by commas. "..." marks a cut."""
    parts = []
    for name in names[:MOST_NAMES]:
        raw = name.encode()
        part = quote(raw[:LONGEST_NAME_BYTES], safe="") or '""'
        if len(raw) > LONGEST_NAME_BYTES:
            part += "..."
        parts.append(part)
    if len(names) > MOST_NAMES:
        parts.append("...")
    return ", ".join(parts)

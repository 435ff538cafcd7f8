"""A receiver of webhooks on loopback, which misbehaves when it is told to."""

import json
import threading
from collections.abc import Callable
from contextlib import suppress
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from typing import Any, NamedTuple, Self

LONGEST_HANG = 60


class Message(NamedTuple):
    """A request as it arrived."""

    path: str
    headers: dict[str, str]
    body: bytes

    @property
    def event(self) -> Any:
        return json.loads(self.body)["data"]


def accept(handler: "_Handler") -> None:
    """Keep the message as accepted, and answer 204."""
    handler.server.accepted.append(handler.message)
    handler.answer(204)


def fail(handler: "_Handler") -> None:
    """Answer 503."""
    handler.answer(503)


def hang(handler: "_Handler") -> None:
    """Send nothing until the receiver closes."""
    handler.server.closing.wait(LONGEST_HANG)


def redirect(handler: "_Handler") -> None:
    """Point the sender to another path."""
    handler.answer(307, Location="/elsewhere")


def drip(handler: "_Handler") -> None:
    """Send a header one byte at a time, so that no single read waits long."""
    handler.wfile.write(b"HTTP/1.1 200 OK\r\nSlow: ")
    for _ in range(LONGEST_HANG * 20):
        handler.wfile.write(b"x")
        if handler.server.closing.wait(0.05):
            return


def send_long_headers(handler: "_Handler") -> None:
    """Answer with half a megabyte of headers."""
    handler.answer(200, Long="x" * 500_000)


def promise_a_huge_body(handler: "_Handler") -> None:
    """Announce a terabyte, and send none of it."""
    handler.answer(200, **{"Content-Length": str(10**12)})
    hang(handler)


class _Handler(BaseHTTPRequestHandler):
    server: "Receiver"

    def do_POST(self) -> None:
        body = self.rfile.read(int(self.headers["content-length"]))
        self.message = Message(self.path, dict(self.headers), body)
        behave = self.server.behave
        self.server.seen.append(self.message)
        with suppress(ConnectionError):
            behave(self)

    def answer(self, status: int, **headers: str) -> None:
        self.send_response(status)
        for name, value in headers.items():
            self.send_header(name, value)
        self.end_headers()

    def log_message(self, format: str, *values: object) -> None:
        """Log nothing."""


class Receiver(ThreadingHTTPServer):
    """Keeps each message in `seen`, and answers it as the function `behave` does."""

    def __init__(self, behave: Callable[[_Handler], None] = accept) -> None:
        super().__init__(("127.0.0.1", 0), _Handler)
        self.url = f"http://127.0.0.1:{self.server_port}"
        self.behave = behave
        self.seen: list[Message] = []
        self.accepted: list[Message] = []
        self.closing = threading.Event()

    def events(self) -> list[Any]:
        """Return the events that were accepted, in the order of their arrival."""
        return [message.event for message in self.accepted]

    def __enter__(self) -> Self:
        threading.Thread(target=self.serve_forever, args=[0.01], daemon=True).start()
        return self

    def __exit__(self, *_: object) -> None:
        self.closing.set()
        self.shutdown()
        self.server_close()

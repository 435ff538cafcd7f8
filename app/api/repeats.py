"""Answers a repeated POST with the reply that the first one got."""

import asyncio
import hashlib
import json
import logging
import re
import time
import zlib
from dataclasses import dataclass

from cryptography.fernet import Fernet
from fastapi import Request, Response
from starlette.types import ASGIApp, Message, Receive

from app.records.replies import TICKET, Ticket, find_reply, store_reply
from app.service import Service
from app.storage.database import OUTAGES
from app.web.ciphers import cipher_of
from tailwatch.problems import Conflict, Fault, Invalid
from tailwatch.schemas.base import LONGEST_LINE, ONE_LINE
from tailwatch.schemas.documents import fingerprint

PATIENCE_SECONDS = 30.0  # for the first request to end, after its change has committed

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Repeatable:
    """A request that may be sent again without harm."""

    ticket: Ticket
    cipher: Fernet  # only the caller's own secret opens the stored reply

    @classmethod
    def of(cls, request: Request, body: bytes, key: str, secret: str) -> "Repeatable":
        """Return the request under its idempotency `key` and its caller's `secret`."""
        if len(key) > LONGEST_LINE or not re.match(ONE_LINE, key):
            message = f"must be one line of at most {LONGEST_LINE} characters"
            fault = Fault(field="idempotency-key", message=message)
            raise Invalid(f"Idempotency-Key {message}.", [fault])
        asked = fingerprint(
            request.scope["path"],
            sorted(request.query_params.multi_items()),
            hashlib.sha256(body).hexdigest(),
        )
        ticket = Ticket(name=fingerprint("ticket", secret, key), request=asked)
        return cls(ticket, cipher_of(secret))

    def seal(self, response: Response) -> bytes:
        """Return a response as encrypted bytes."""
        head = json.dumps([response.status_code, response.headers.items()]).encode()
        return self.cipher.encrypt(zlib.compress(head + b"\n" + response.body))

    def unseal(self, content: bytes) -> Response:
        """Return the response that `seal` was given, marked as a repeat."""
        head, _, body = zlib.decompress(self.cipher.decrypt(content)).partition(b"\n")
        status, headers = json.loads(head)
        raw = [
            (name.encode("latin-1"), text.encode("latin-1")) for name, text in headers
        ]
        return _response(status, [*raw, (b"idempotent-replayed", b"true")], body)


async def answer_once(
    app: ASGIApp,
    service: Service,
    request: Request,
    receive: Receive,
    repeatable: Repeatable,
) -> Response:
    """Return the reply of the first request with this key that changed something.

    If there was none, this request is served. A refusal or a dry run changes nothing,
    so it leaves the key free.
    """
    earlier = await _earlier_reply(service, repeatable)
    if earlier:
        return earlier
    ticket = repeatable.ticket
    reset = TICKET.set(ticket)
    try:
        response = await _collect(app, request, receive)
    finally:
        TICKET.reset(reset)
    if not ticket.is_spent:  # perhaps because a twin has just been quicker
        return await _earlier_reply(service, repeatable) or response
    try:
        await asyncio.to_thread(store_reply, service, ticket, repeatable.seal(response))
    except OUTAGES:  # the change is made, so the caller must still hear of it
        log.warning("a reply could not be stored")
    return response


async def _earlier_reply(service: Service, repeatable: Repeatable) -> Response | None:
    """Return the reply to an earlier request with this key, waiting for it to end."""
    give_up_at = time.monotonic() + PATIENCE_SECONDS
    while True:
        reply = await asyncio.to_thread(find_reply, service, repeatable.ticket)
        if reply is None:
            return None
        if reply.request != repeatable.ticket.request:
            raise Conflict(
                "This Idempotency-Key was used for another request. "
                "Use a new key for each change."
            )
        if reply.content is not None:
            return repeatable.unseal(reply.content)
        if time.monotonic() > give_up_at:
            raise Conflict(
                "A request with this Idempotency-Key has made its change already, but "
                "its reply is not at hand. Read the current state to see the result."
            )
        await asyncio.sleep(0.05)


async def _collect(app: ASGIApp, request: Request, receive: Receive) -> Response:
    """Serve the request, and return its whole response instead of sending it."""
    messages: list[Message] = []

    async def keep(message: Message) -> None:
        messages.append(message)

    await app(request.scope, receive, keep)
    start, *parts = messages
    body = b"".join(part.get("body", b"") for part in parts)
    return _response(start["status"], start["headers"], body)


def _response(status: int, headers: list[tuple[bytes, bytes]], body: bytes) -> Response:
    """Return a response with exactly these headers."""
    response = Response(body, status)
    response.raw_headers = list(headers)
    return response

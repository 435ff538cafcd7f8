"""Signs one event and posts it, as the Standard Webhooks specification describes."""

import asyncio
import base64
import hmac
import json
import secrets
import ssl
from contextlib import closing
from dataclasses import dataclass
from functools import cache

import httpx

from tailwatch.days.clock import now
from tailwatch.schemas.events import EventView

SECRET_PREFIX = "whsec_"


@dataclass(frozen=True)
class Outcome:
    """How an attempt ended. The event was delivered if there is no `error`."""

    status: int | None = None
    error: str | None = None  # our own words, and never the receiver's


def new_secret() -> str:
    """Return a secret of 256 random bits."""
    return SECRET_PREFIX + base64.b64encode(secrets.token_bytes(32)).decode()


def signed_request(url: httpx.URL, secret: str, event: EventView) -> httpx.Request:
    """Return the request that delivers an event."""
    data = event.model_dump(mode="json")
    body = json.dumps({"type": event.type, "timestamp": data["at"], "data": data})
    # After a restore, a number can be given to another event. Its time tells it apart.
    message_id = f"evt_{event.number}_{event.at:%Y%m%d%H%M%S%f}"
    timestamp = str(int(now().timestamp()))
    key = base64.b64decode(secret.removeprefix(SECRET_PREFIX))
    digest = hmac.digest(key, f"{message_id}.{timestamp}.{body}".encode(), "sha256")
    headers = {
        "content-type": "application/json",
        "user-agent": "Tailwatch",
        "webhook-id": message_id,
        "webhook-timestamp": timestamp,
        "webhook-signature": f"v1,{base64.b64encode(digest).decode()}",
    }
    return httpx.Request("POST", url, headers=headers, content=body)


def send(request: httpx.Request, seconds: float) -> Outcome:
    """Send a request, and return its outcome within `seconds`.

    The timeouts of httpx start afresh with each byte, so only a cancelled coroutine
    bounds the whole. `asyncio.run` would not do, since it waits for a hung DNS lookup.
    """
    try:
        with closing(asyncio.new_event_loop()) as loop:
            answer = asyncio.wait_for(_status_of(request), seconds)
            status = loop.run_until_complete(answer)
    except TimeoutError:
        return Outcome(error=f"The receiver did not answer within {seconds:g} seconds.")
    except httpx.ConnectError:
        return Outcome(error="No connection was made. Check the host and certificate.")
    except (httpx.HTTPError, OSError):
        return Outcome(error="The receiver broke off, or its answer was not usable.")
    if httpx.codes.is_success(status):
        return Outcome(status)
    if httpx.codes.is_redirect(status):
        return Outcome(status, "The receiver redirected, which is never followed.")
    return Outcome(status, f"The receiver answered {status}.")


async def _status_of(request: httpx.Request) -> int:
    """Return the status of the answer, whose body is never read.

    A bare transport knows nothing of redirects, cookies or the environment's proxies.
    It gives up on headers of more than about 100 kB.
    """
    async with httpx.AsyncHTTPTransport(verify=_tls(), trust_env=False) as transport:
        response = await transport.handle_async_request(request)
        await response.aclose()
        return response.status_code


@cache
def _tls() -> ssl.SSLContext:
    """Return a context that trusts the system's authorities. It is slow to make."""
    return ssl.create_default_context()

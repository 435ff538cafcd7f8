"""The threads that deliver events, beside the server or the scheduler.

One looks for work. Each webhook that has some gets a thread of its own, so no receiver
ever waits for another.
"""

import logging
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial

from app.hosts import allowed_url, listed_origins
from app.jobs.background import Loop, survive
from app.service import Service
from app.webhooks.progress import (
    Attempt,
    begin_attempt,
    end_attempt,
    webhooks_with_work,
)
from app.webhooks.sending import Outcome, send, signed_request
from tailwatch.schemas.webhooks import WebhookState

LOOK_SECONDS = 1.0
STOP_SECONDS = 2.0  # how long a stopping process waits for the attempts under way

# The states in which nothing is sent, and what the log of deliveries then says.
WITHHELD = {
    WebhookState.KEY_ENDED: "Not sent, because the webhook's key is no longer valid.",
    WebhookState.HOST_NOT_ALLOWED: "Not sent, because the host is no longer allowed.",
}

log = logging.getLogger(__name__)


class Courier:
    """Delivers the events of every webhook whose lease this process can get."""

    def __init__(self, service: Service) -> None:
        self._service = service
        self._threads: dict[str, threading.Thread] = {}
        self._stopping = threading.Event()
        # However many threads deliver, they take one connection from the requests.
        self._database = threading.Lock()

    def look(self) -> None:
        """Start a thread for each webhook that has work, unless it has one already."""
        self._threads = {
            webhook_id: thread
            for webhook_id, thread in self._threads.items()
            if thread.is_alive()
        }
        for webhook_id in webhooks_with_work(self._service):
            if webhook_id not in self._threads:
                work = partial(survive, "webhook", partial(self.deliver, webhook_id))
                thread = threading.Thread(target=work, name="webhook", daemon=True)
                thread.start()
                self._threads[webhook_id] = thread

    def deliver(self, webhook_id: str) -> None:
        """Send a webhook's events in order, until one fails or none is left."""
        while not self._stopping.is_set():
            with self._database:
                attempt = begin_attempt(self._service, webhook_id)
            if attempt is None:
                return
            outcome = self._try(attempt)
            with self._database:
                end_attempt(self._service, attempt, outcome)
            if outcome.error:
                about = {"webhook": webhook_id, "event": attempt.event.number}
                log.warning("a delivery failed: %s", outcome.error, extra=about)
                return

    def stop(self) -> None:
        """Begin no more attempts. One that is cut off is repeated after its lease."""
        self._stopping.set()
        deadline = time.monotonic() + STOP_SECONDS
        for thread in list(self._threads.values()):
            thread.join(max(0, deadline - time.monotonic()))

    def _try(self, attempt: Attempt) -> Outcome:
        """Send an attempt's event, if its webhook may still have it."""
        if attempt.state in WITHHELD:
            return Outcome(error=WITHHELD[attempt.state])
        settings = self._service.settings
        url = allowed_url(attempt.url, settings.webhook_hosts)
        request = signed_request(url, attempt.secret, attempt.event)
        return send(request, settings.webhook_seconds)


@contextmanager
def delivering(service: Service) -> Iterator[None]:
    """Deliver events while the block lasts. If no host is allowed, nothing runs."""
    if not listed_origins(service.settings.webhook_hosts):
        yield
        return
    courier = Courier(service)
    interval = min(LOOK_SECONDS, service.settings.reconcile_seconds)
    try:
        with Loop("webhooks", lambda _: courier.look(), interval):
            yield
    finally:
        courier.stop()

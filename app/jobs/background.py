"""The threads that run beside the server.

One does the upkeep. The other wakes the workers through the broker or, where there is
no broker, does the runs itself.
"""

import logging
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial

from app.jobs.broker import Publisher
from app.jobs.job import run_next
from app.jobs.null_tables import sharing_tables
from app.jobs.queue import any_ready
from app.jobs.upkeep import upkeep
from app.service import Service
from app.storage.database import OUTAGES

log = logging.getLogger(__name__)


class Loop:
    """Calls `step` when nudged and every `interval` seconds, whatever it raises."""

    def __init__(
        self, name: str, step: Callable[["Loop"], object], interval: float | None = None
    ) -> None:
        self.stopping = threading.Event()
        self._nudged = threading.Event()
        self._step = step
        self._interval = interval
        self._thread = threading.Thread(target=self._run, name=name, daemon=True)

    def nudge(self) -> None:
        """Call the step as soon as possible, without waiting for the interval."""
        self._nudged.set()

    def __enter__(self) -> "Loop":
        self._thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        self.stopping.set()
        self.nudge()
        self._thread.join(timeout=10)

    def _run(self) -> None:
        while not self.stopping.is_set():
            self._nudged.clear()
            survive(self._thread.name, partial(self._step, self))
            if not self.stopping.is_set():
                self._nudged.wait(self._interval)


def survive(name: str, step: Callable[[], object]) -> None:
    """Call `step`, and log any error under `name` instead of raising it."""
    try:
        step()
    except OUTAGES as error:
        log.warning("%s: database unavailable: %s", name, str(error).splitlines()[0])
    except Exception:
        log.exception("%s failed, and will try again", name)


@contextmanager
def publishing(service: Service) -> Iterator[None]:
    """Pass each call of `service.wake` to the broker, while the block lasts.

    A thread does the sending, so that a frozen broker holds up no request.
    """
    publisher = Publisher(service.settings)
    with Loop("publisher", lambda _: publisher.flush()) as loop:

        def wake(count: int) -> None:
            publisher.owe(count)
            loop.nudge()

        service.wake = wake
        yield


@contextmanager
def running_embedded(service: Service) -> Iterator[None]:
    """Do the queued runs in a thread of this process, while the block lasts."""

    def drain(loop: Loop) -> None:
        while not loop.stopping.is_set() and any_ready(service):
            run_next(service, loop.stopping.is_set)

    with sharing_tables(service), Loop("runner", drain) as loop:
        service.wake = lambda count: loop.nudge()
        yield


@contextmanager
def background(service: Service) -> Iterator[None]:
    """Run the server's background threads, while the block lasts."""
    if service.settings.broker_url:
        runner = publishing(service)
    else:
        runner = running_embedded(service)
    interval = service.settings.reconcile_seconds
    with runner, Loop("reconciler", lambda _: upkeep(service), interval):
        yield

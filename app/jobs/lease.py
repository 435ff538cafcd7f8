"""Keeps a claimed run's lease alive, and its progress visible, while the work goes on."""

import logging
import threading
import time
from typing import Self

from app.jobs.queue import renew
from app.service import Service
from app.storage.database import OUTAGES
from app.storage.tables.runs import Run

log = logging.getLogger(__name__)


class Lease:
    def __init__(self, service: Service, run: Run) -> None:
        self.progress = 0.0
        self.lost = False
        # Past this, the run counts as hung: renewals stop, and the reconciler takes it back.
        self.deadline = time.monotonic() + service.settings.max_run_seconds
        self._service, self._run = service, run
        self._over = threading.Event()

    def __enter__(self) -> Self:
        threading.Thread(target=self._keep, name="lease", daemon=True).start()
        return self

    def __exit__(self, *_: object) -> None:
        self._over.set()

    def report(self, progress: float) -> None:
        self.progress = progress

    def _keep(self) -> None:
        interval = min(1.0, self._service.settings.lease_seconds / 3)
        while not self.lost and not self._over.wait(interval):
            try:
                self.lost = time.monotonic() > self.deadline or not renew(
                    self._service, self._run, self.progress
                )
            except OUTAGES:
                log.warning("could not renew a lease", extra={"run": self._run.id})

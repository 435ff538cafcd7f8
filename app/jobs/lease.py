"""Keeps a claimed run's lease alive while the work goes on."""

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
    """Renews a run's lease from a thread, and stores the run's progress each time.

    `lost` becomes true once the run belongs to another worker, or has overrun.
    """

    def __init__(self, service: Service, run: Run) -> None:
        self.progress = 0.0
        self.lost = False
        # Past this, the run counts as hung: renewals stop, and the reconciler takes it
        # back.
        self.deadline = time.monotonic() + service.settings.max_run_seconds
        self._service = service
        self._run = run
        self._over = threading.Event()

    def __enter__(self) -> Self:
        threading.Thread(target=self._keep, name="lease", daemon=True).start()
        return self

    def __exit__(self, *_: object) -> None:
        self._over.set()

    def report(self, progress: float) -> None:
        """Note the run's progress, from 0 to 1, for the next renewal to store."""
        self.progress = progress

    def _keep(self) -> None:
        """Renew the lease at intervals, until the run ends or the lease is lost."""
        interval = min(1.0, self._service.settings.lease_seconds / 3)
        while not self.lost and not self._over.wait(interval):
            if time.monotonic() > self.deadline:
                self.lost = True
                return
            try:
                self.lost = not renew(self._service, self._run, self.progress)
            except OUTAGES:
                log.warning("could not renew a lease", extra={"run": self._run.id})

"""Prometheus metrics.

Those of the queue are read from the database, so they cover every worker.
"""

import os
from collections.abc import Iterator
from datetime import datetime
from pathlib import Path

from prometheus_client import CollectorRegistry, Histogram, ProcessCollector, values
from prometheus_client.core import GaugeMetricFamily
from prometheus_client.multiprocess import MultiProcessCollector
from prometheus_client.registry import Collector
from sqlalchemy import func, select

from app.api.shared_folder import require_folder
from app.service import Service
from app.storage.database import OUTAGES
from app.storage.tables.runs import Lane, Run
from tailwatch.days.clock import now
from tailwatch.problems import Unavailable

NOT_DONE = ("queued", "running", "failed")

_BACKLOGS = (
    select(Run.status, Run.lane, func.count(), func.min(Run.created_at))
    .where(Run.status.in_(NOT_DONE))
    .group_by(Run.status, Run.lane)
)


class QueueCollector(Collector):
    """Reports whether the database answers, and the runs that are not done."""

    def __init__(self, service: Service) -> None:
        self._service = service

    def collect(self) -> Iterator[GaugeMetricFamily]:
        try:
            with self._service.db.read() as session:
                backlogs = session.execute(_BACKLOGS).all()
        except OUTAGES:
            yield _database_gauge(is_up=False)
            return
        counts = {}
        oldest_waiting = {}
        for status, lane, count, oldest in backlogs:
            counts[status, lane] = count
            if status == "queued":
                oldest_waiting[lane] = oldest
        yield _database_gauge(is_up=True)
        yield _runs_gauge(counts)
        yield _age_gauge(oldest_waiting)


def _database_gauge(*, is_up: bool) -> GaugeMetricFamily:
    return GaugeMetricFamily(
        "tailwatch_database_up", "1 if the database answers", value=is_up
    )


def _runs_gauge(counts: dict[tuple[str, int], int]) -> GaugeMetricFamily:
    """Return the number of runs for every status and lane, including those of zero."""
    gauge = GaugeMetricFamily(
        "tailwatch_runs", "Runs that are not done", labels=["status", "lane"]
    )
    for lane in Lane:
        for status in NOT_DONE:
            gauge.add_metric([status, lane.name.lower()], counts.get((status, lane), 0))
    return gauge


def _age_gauge(oldest_waiting: dict[int, datetime]) -> GaugeMetricFamily:
    """Return the age in seconds of the oldest queued run of every lane."""
    gauge = GaugeMetricFamily(
        "tailwatch_oldest_waiting_run_age_seconds", "0 if none waits", labels=["lane"]
    )
    for lane in Lane:
        seconds = 0.0
        if lane in oldest_waiting:
            seconds = (now() - oldest_waiting[lane]).total_seconds()
        gauge.add_metric([lane.name.lower()], seconds)
    return gauge


def _request_histogram() -> Histogram:
    return Histogram(
        "tailwatch_request_duration_seconds",
        "HTTP requests",
        ["method", "route", "status"],
        registry=None,
    )


class Metrics:
    """The registry that `/metrics` serves, and the histogram of requests."""

    def __init__(self, service: Service) -> None:
        self._folder = service.shared_folder
        self.registry = CollectorRegistry()
        self.requests = _request_histogram()
        self.registry.register(QueueCollector(service))
        if service.shared_folder:
            require_folder(service.shared_folder)
            # This gives the sum over all processes, whichever of them is asked.
            MultiProcessCollector(self.registry, str(service.shared_folder))  # type: ignore[no-untyped-call]
        else:
            self.registry.register(self.requests)
            ProcessCollector(registry=self.registry)

    def count_request(
        self, method: str, route: str, status: int, seconds: float
    ) -> None:
        """Add a finished request to the histogram."""
        if self._folder:
            try:
                self._renew_lost_file(self._folder)
            except Unavailable:
                return  # /readyz reports it
        self.requests.labels(method, route, status).observe(seconds)

    def _renew_lost_file(self, folder: Path) -> None:
        """Count from zero in a new file, if this process has none in the folder.

        Prometheus's client would go on writing to a deleted file, which nobody reads.
        """
        require_folder(folder)
        if not (folder / f"histogram_{os.getpid()}.db").exists():
            values.ValueClass = values.MultiProcessValue()  # type: ignore[no-untyped-call]
            self.requests = _request_histogram()

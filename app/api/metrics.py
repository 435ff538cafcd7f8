"""Prometheus metrics.

Those of the queue are read from the database, so they cover every worker.
"""

from collections.abc import Iterator
from datetime import datetime

from prometheus_client import CollectorRegistry, Histogram, ProcessCollector
from prometheus_client.core import GaugeMetricFamily
from prometheus_client.multiprocess import MultiProcessCollector
from prometheus_client.registry import Collector
from sqlalchemy import func, select

from app.service import Service
from app.storage.database import OUTAGES
from app.storage.tables.runs import Lane, Run
from tailwatch.days.clock import now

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


class Metrics:
    """The registry that `/metrics` serves, and the histogram of requests."""

    def __init__(self, service: Service) -> None:
        self.registry = CollectorRegistry()
        self.requests = Histogram(
            "tailwatch_request_duration_seconds",
            "HTTP requests",
            ["method", "route", "status"],
            registry=None,
        )
        self.registry.register(QueueCollector(service))
        if service.shared_folder:
            # This gives the sum over all processes, whichever of them is asked.
            MultiProcessCollector(self.registry, str(service.shared_folder))  # type: ignore[no-untyped-call]
        else:
            self.registry.register(self.requests)
            ProcessCollector(registry=self.registry)

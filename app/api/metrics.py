"""Prometheus metrics. Those of the queue are read from the database, so they cover every worker."""

from collections.abc import Iterator

from prometheus_client import CollectorRegistry, Histogram, ProcessCollector
from prometheus_client.core import GaugeMetricFamily
from prometheus_client.multiprocess import MultiProcessCollector
from prometheus_client.registry import Collector
from sqlalchemy import func, select

from app.service import Service
from app.storage.database import OUTAGES
from app.storage.tables.runs import Lane, Run
from tailwatch.days.clock import now


class QueueCollector(Collector):
    def __init__(self, service: Service) -> None:
        self._service = service

    def collect(self) -> Iterator[GaugeMetricFamily]:
        query = select(Run.status, Run.lane, func.count(), func.min(Run.created_at))
        query = query.where(Run.status.in_(["queued", "running", "failed"])).group_by(
            Run.status, Run.lane
        )
        try:
            with self._service.db.read() as session:
                found = {
                    (status, lane): (count, oldest)
                    for status, lane, count, oldest in session.execute(query)
                }
        except OUTAGES:
            found = None
        yield GaugeMetricFamily(
            "tailwatch_database_up",
            "1 if the database answers",
            value=found is not None,
        )
        if found is None:
            return
        runs = GaugeMetricFamily(
            "tailwatch_runs", "Runs that are not done", labels=["status", "lane"]
        )
        age = GaugeMetricFamily(
            "tailwatch_oldest_waiting_run_age_seconds",
            "0 if none waits",
            labels=["lane"],
        )
        for lane in Lane:
            for status in ("queued", "running", "failed"):
                runs.add_metric(
                    [status, lane.name.lower()], found.get((status, lane), (0,))[0]
                )
            waiting = found.get(("queued", lane))
            age.add_metric(
                [lane.name.lower()],
                (now() - waiting[1]).total_seconds() if waiting else 0,
            )
        yield from (runs, age)


class Metrics:
    def __init__(self, service: Service) -> None:
        self.registry = CollectorRegistry()
        self.requests = Histogram(
            "tailwatch_request_duration_seconds",
            "HTTP requests",
            ["method", "route", "status"],
            registry=None if service.shared_folder else self.registry,
        )
        self.registry.register(QueueCollector(service))
        if (
            service.shared_folder
        ):  # the sum over all processes, whichever of them is asked
            MultiProcessCollector(self.registry, str(service.shared_folder))  # type: ignore[no-untyped-call]
        else:
            ProcessCollector(registry=self.registry)

"""What the service does unasked, every few seconds. It is safe to run in any number of processes."""

from app.queue.runs import reconcile
from app.scheduling.changes import advance_clock, replan_marked
from app.scheduling.deadlines import announce_deadlines
from app.service import Service


def upkeep(service: Service) -> None:
    reconcile(service)
    advance_clock(service)
    replan_marked(service, 4 * service.settings.reconcile_seconds)
    announce_deadlines(service, 4 * service.settings.reconcile_seconds)

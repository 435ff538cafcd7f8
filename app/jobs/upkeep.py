"""What the service does unasked, every few seconds, in any number of processes."""

from app.jobs.catching_up import follow_clock, follow_notices
from app.jobs.queue import reconcile
from app.records.drafts import forget_old_drafts
from app.records.replies import forget_old_replies
from app.service import Service


def upkeep(service: Service) -> None:
    """Recover lost runs, tidy up, and catch up with wide decisions and the clock."""
    seconds = 4 * service.settings.reconcile_seconds
    reconcile(service)
    forget_old_replies(service)
    forget_old_drafts(service)
    follow_notices(service, seconds)
    follow_clock(service, seconds)

"""Does one queued run. Celery's workers and the embedded runner both call this."""

import logging
import time
from collections.abc import Callable

from sqlalchemy import bindparam, select

from app.jobs import queue
from app.jobs.lease import Lease
from app.jobs.showing import publish
from app.jobs.work import Product, perform
from app.records.portfolios import locked
from app.service import Service
from app.storage.database import OUTAGES, insert_if_new, is_disk_full
from app.storage.tables.portfolios import Portfolio
from app.storage.tables.runs import Computation, Lane, Run
from backtests import ENGINE_VERSION
from backtests.checkpoints import Interrupted, listening
from tailwatch.days.clock import now
from tailwatch.problems import shown
from tailwatch.schemas.events import EventKind

# How long a run may keep its worker before it looks for more urgent runs.
SLICE_SECONDS = 0.5

# Building a statement takes longer than running it, so this one is built once.
_LOCK_PORTFOLIO = locked(select(Portfolio).filter_by(number=bindparam("number")))
_DONE = {
    "status": "done",
    "progress": 1.0,
    "lease": None,
    "held_until": None,
    "error": None,
}

log = logging.getLogger(__name__)


def run_next(
    service: Service,
    stopping: Callable[[], bool] = lambda: False,
    paused: Run | None = None,
    before: int = len(Lane),
) -> bool:
    """Do the most urgent run that is ready, and return whether there was one.

    `paused` and `before` limit the choice, as they do for `queue.claim`.
    """
    started = time.perf_counter()
    run = queue.claim(service, paused, before)
    if run is None:
        return False
    lease = Lease(service, run)
    checkpoint = _checkpoint(service, run, lease, stopping)

    def report(progress: float) -> None:
        lease.report(progress)
        checkpoint()

    try:
        with lease, listening(checkpoint):
            product = perform(service, run, report)
            is_stored = finish(service, run, product)
    except Interrupted:
        if not lease.lost:
            queue.release(service, run, None)
        log.info("run interrupted", extra={"run": run.id})
    except OUTAGES as error:
        # A full disk is no fault of the run, so it must not use up an attempt. After
        # any other outage the lease runs out, and the reconciler queues the run again.
        if is_disk_full(error):
            queue.release(service, run, None)
        raise
    except Exception as error:
        log.exception("run crashed", extra={"run": run.id, "attempt": run.attempts})
        queue.release(service, run, shown(f"{type(error).__name__}: {error}", 500))
    else:
        facts = {
            "run": run.id,
            "seconds": time.perf_counter() - started,
            "statistics_seconds": product.seconds,
        }
        log.info("run done" if is_stored else "run lost its lease", extra=facts)
    return True


def _checkpoint(
    service: Service, run: Run, lease: Lease, stopping: Callable[[], bool]
) -> Callable[[], None]:
    """Return the function that the statistics call between batches of draws.

    It interrupts a run that must end. It also pauses a long run now and then, to do the
    more urgent ones in the same worker.
    """
    next_look = time.monotonic() + SLICE_SECONDS

    def must_end() -> bool:
        return lease.lost or stopping()

    def give_way() -> None:
        while not must_end() and queue.any_ready(service, paused=run):
            paused_at = time.monotonic()
            if not run_next(service, stopping, paused=run):
                break
            lease.deadline += time.monotonic() - paused_at

    def checkpoint() -> None:
        nonlocal next_look
        if must_end():
            raise Interrupted
        if run.lane > Lane.DAILY and time.monotonic() > next_look:
            give_way()
            next_look = time.monotonic() + SLICE_SECONDS

    return checkpoint


def finish(service: Service, run: Run, product: Product) -> bool:
    """Store a run's outcome, and return whether it was stored.

    It is not stored if the lease has passed to another worker.
    """
    with service.db.write() as session:
        verdict_document = None
        if product.verdict:
            which = {"number": run.portfolio}
            portfolio = session.scalars(_LOCK_PORTFOLIO, which).one()
            verdict_document = product.verdict.model_dump(mode="json")
        outcome = {
            "finished_at": now(),
            "engine_version": ENGINE_VERSION,
            "verdict": verdict_document,
        }
        if not queue.update_held(session, run, **_DONE, **outcome):
            return False
        if product.results is not None:
            insert_if_new(
                session,
                Computation,
                work=run.work,
                engine_version=ENGINE_VERSION,
                results=product.results,
            )
        if product.verdict:
            publish(session, portfolio, run, product.verdict)
        else:
            queue.record_run_event(session, EventKind.RUN_DONE, run)
    return True

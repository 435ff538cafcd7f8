"""The one job function, called by Celery workers and by the embedded runner alike."""

import logging
import time
from collections.abc import Callable

from sqlalchemy import bindparam, select

from app.jobs import queue
from app.jobs.lease import Lease
from app.jobs.showing import publish
from app.jobs.work import Product, perform
from app.records.events import record_event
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

# Building a statement takes longer than running it, so those of every job are built once.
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
    before: int = len(Lane),
    paused: Run | None = None,
) -> bool:
    """Do the most urgent run in the lanes under `before`, or one to which `paused` gives way.

    False if none is ready.
    """
    started = time.perf_counter()
    run = queue.claim(service, before, paused)
    if run is None:
        return False
    try:
        with (
            Lease(service, run) as lease,
            listening(checkpoint := _checkpoint(service, run, lease, stopping)),
        ):

            def report(progress: float) -> None:
                lease.report(progress)
                checkpoint()

            product = perform(service, run, report)
            kept = finish(service, run, product)
    except Interrupted:
        if not lease.lost:
            queue.release(service, run, None)
        log.info("run interrupted", extra={"run": run.id})
    except OUTAGES as error:
        if is_disk_full(
            error
        ):  # no fault of the run, so it should not use up its attempts
            queue.release(service, run, None)
        raise  # otherwise the lease will run out, and the reconciler will send the run again
    except Exception as error:
        log.exception("run crashed", extra={"run": run.id, "attempt": run.attempts})
        queue.release(service, run, shown(f"{type(error).__name__}: {error}", 500))
    else:
        timing = {
            "seconds": time.perf_counter() - started,
            "statistics_seconds": product.seconds,
        }
        log.info(
            "run done" if kept else "run lost its lease",
            extra={"run": run.id, **timing},
        )
    return True


def _checkpoint(
    service: Service, run: Run, lease: Lease, stopping: Callable[[], bool]
) -> Callable[[], None]:
    """Called between batches of draws. A long run does the more urgent ones here, in its own worker."""
    due = time.monotonic() + SLICE_SECONDS

    def checkpoint() -> None:
        nonlocal due
        if lease.lost or stopping():
            raise Interrupted
        if run.lane > Lane.DAILY and time.monotonic() > due:
            while not (stopping() or lease.lost) and queue.any_ready(
                service, run.lane, run
            ):
                paused = time.monotonic()
                if not run_next(service, stopping, run.lane, run):
                    break
                lease.deadline += time.monotonic() - paused
            due = time.monotonic() + SLICE_SECONDS

    return checkpoint


def finish(service: Service, run: Run, product: Product) -> bool:
    """Store the outcome, unless the lease has passed to another worker."""
    with service.db.write() as session:
        if product.verdict:
            portfolio = session.scalars(
                _LOCK_PORTFOLIO, {"number": run.portfolio}
            ).one()
        verdict = product.verdict and product.verdict.model_dump(mode="json")
        outcome = {
            "finished_at": now(),
            "engine_version": ENGINE_VERSION,
            "verdict": verdict,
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
            name = run.inputs.get("portfolio")
            record_event(
                session,
                EventKind.RUN_DONE,
                None,
                run.bank,
                name,
                run=run.id,
                period=run.period,
            )
    return True

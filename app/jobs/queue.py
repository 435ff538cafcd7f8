"""The queue of runs, which lives in the database.

A worker claims a run under a lease. If the lease runs out, the run is queued again.
"""

import logging
from collections.abc import Sequence
from datetime import datetime, timedelta
from itertools import count
from typing import NamedTuple

from sqlalchemy import Select, bindparam, func, or_, select, update
from sqlalchemy.orm import Session, aliased

from app.records.events import record_event
from app.service import Service
from app.storage.base import new_id
from app.storage.database import IN_INDEX_ORDER, after_commit
from app.storage.tables.runs import Lane, Run
from tailwatch.days.clock import now
from tailwatch.schemas.events import EventKind

QUEUED = Run.status == "queued"
RUNNING = Run.status == "running"

_TURNS = select(Run.turn).where(QUEUED, Run.lane == bindparam("lane")).limit(1)
_TURN_AHEAD = select(
    func.coalesce(
        _TURNS.where(Run.owner == bindparam("owner"))
        .where(Run.requested == bindparam("requested"))
        .order_by(Run.turn.desc())
        .scalar_subquery(),
        _TURNS.order_by(Run.turn).scalar_subquery(),
    )
)
_DEMOTE = (
    update(Run)
    .where(Run.number == bindparam("run"), QUEUED)
    .values(lane=Lane.SUPERSEDED)
)

log = logging.getLogger(__name__)


class _Line(NamedTuple):
    """The runs that wait behind one another. The lines of a lane take turns."""

    lane: int
    owner: str
    requested: bool


def _line_of(run: Run) -> _Line:
    """Return the line that a new run joins. `requested` may still be unset."""
    return _Line(run.lane, run.owner, bool(run.requested))


def enqueue(service: Service, session: Session, runs: Sequence[Run]) -> None:
    """Add runs to the queue, and wake the workers once the transaction commits.

    A run goes behind its owner's other runs, but no further back than that. So an owner
    with a long backlog holds up nobody else. The runs that an owner requested form a
    line of their own, so they do not wait for that owner's backfill either.
    """
    turns = {}
    for line in {_line_of(run) for run in runs}:
        ahead = session.connection().scalar(_TURN_AHEAD, line._asdict())
        turns[line] = count(1 + (ahead or 0))
    for run in runs:
        run.turn = next(turns[_line_of(run)])
    session.add_all(runs)
    session.flush()

    def announce() -> None:
        service.wake(len(runs))
        first_ids = [run.id for run in runs[:20]]
        log.info("%d runs queued", len(runs), extra={"runs": first_ids})

    if runs:
        after_commit(session, announce)


def demote(session: Session, numbers: Sequence[int]) -> None:
    """Move queued runs to the last lane, because newer runs have taken their place."""
    if numbers:
        session.connection().execute(_DEMOTE, [{"run": number} for number in numbers])


def _ready() -> Select[int]:
    """Return a query for a run that a worker could start now.

    `_limits` gives its parameters. A run whose very work is being done by another has
    to wait, and then reuses the results.
    """
    twin = aliased(Run)
    work_in_hand = select(twin.work).where(twin.status == "running")
    is_more_urgent = Run.lane < bindparam("before")
    is_of_another = Run.owner != bindparam("not_of")
    is_far_shorter = Run.cost < bindparam("under")
    return (
        select(Run.number)
        .where(QUEUED, Run.lane <= bindparam("before"))
        .where(is_more_urgent | (is_of_another & is_far_shorter))
        .where(or_(Run.held_until.is_(None), Run.held_until <= bindparam("now")))
        .where(Run.work.not_in(work_in_hand))
        .limit(1)
    )


_READY = _ready()
_NEXT = _READY.order_by(Run.lane, Run.turn).with_for_update(
    skip_locked=True, key_share=True, of=Run
)
_CLAIM = select(Run).from_statement(
    update(Run)
    .where(Run.number == _NEXT.correlate(None).scalar_subquery())
    .values(status="running", attempts=Run.attempts + 1, started_at=bindparam("now"))
    .values(lease=bindparam("token"), held_until=bindparam("until"))
    .returning(Run)
)
_HELD = (Run.number == bindparam("run")) & (Run.lease == bindparam("token"))
_UPDATE_HELD = update(Run).where(_HELD)


def _limits(paused: Run | None, before: int = len(Lane)) -> dict[str, object]:
    """Return the parameters of `_READY`, which say which runs may start.

    Any run in a lane under `before` may, unless one is paused. A paused run gives way
    to the more urgent lanes, and in its own lane to other owners' runs that are less
    than half as long.
    """
    if paused is None:
        return {"before": before, "not_of": "", "under": 0.0, "now": now()}
    return {
        "before": paused.lane,
        "not_of": paused.owner,
        "under": paused.cost / 2,
        "now": now(),
    }


def any_ready(service: Service, paused: Run | None = None) -> bool:
    """Return whether `claim` would find a run."""
    with service.db.read() as session:
        return session.scalar(_READY, _limits(paused)) is not None


def claim(
    service: Service, paused: Run | None = None, before: int = len(Lane)
) -> Run | None:
    """Take the most urgent run that is ready, under a lease for this caller alone.

    Only the lanes under `before` are considered or, if a `paused` run is given, only
    the runs that it gives way to.
    """
    # The commit need not wait for the disk: a forgotten claim is only a lost lease.
    tuning = f"{IN_INDEX_ORDER}; SET LOCAL synchronous_commit = off"
    # The lock keeps two workers from taking runs of the same work at once.
    with service.db.write(holding="claim", tuning=tuning) as session:
        lease = {"token": new_id(), "until": _lease_end(service)}
        values = _limits(paused, before) | lease
        run: Run | None = session.scalars(_CLAIM, values).one_or_none()
        return run


def _lease_end(service: Service) -> datetime:
    """Return when a lease that is taken or renewed now runs out."""
    return now() + timedelta(seconds=service.settings.lease_seconds)


def update_held(session: Session, run: Run, **values: object) -> bool:
    """Update a claimed run, and return whether its lease was still held.

    Nothing changes if the lease has passed to another worker.
    """
    updated = session.connection().execute(_UPDATE_HELD, _lease_of(run) | values)
    return updated.rowcount == 1


def _lease_of(run: Run) -> dict[str, object]:
    """Return the parameters of `_HELD` for a claimed run."""
    return {"run": run.number, "token": run.lease}


def renew(service: Service, run: Run, progress: float) -> bool:
    """Store a run's progress and extend its lease, or return false if it is lost."""
    with service.db.write() as session:
        until = _lease_end(service)
        return update_held(session, run, held_until=until, progress=progress)


def release(service: Service, run: Run, error: str | None) -> None:
    """Give a claimed run back to the queue.

    With no `error`, as when the worker shuts down, the attempt does not count.
    """
    held = select(Run).where(_HELD).with_for_update(key_share=True)
    with service.db.write() as session:
        row = session.scalar(held, _lease_of(run))
        if row is None:
            return
        if error is None:
            row.attempts -= 1
        _put_back(service, session, row, error)


def _put_back(service: Service, session: Session, run: Run, error: str | None) -> None:
    """Queue a run again after a pause, or fail it if it has used up its attempts."""
    run.lease = None
    run.progress = 0.0
    run.error = error
    if error:
        log.warning("attempt %d failed: %s", run.attempts, error, extra={"run": run.id})
    if error and run.attempts >= service.settings.max_attempts:
        run.status = "failed"
        run.finished_at = now()
        run.held_until = None
        run.error = f"Gave up after {run.attempts} attempts. {error}"
        record_run_event(session, EventKind.RUN_FAILED, run, error=run.error)
    else:
        pause = service.settings.reconcile_seconds * max(run.attempts - 1, 0)
        run.status = "queued"
        run.held_until = now() + timedelta(seconds=pause)


def record_run_event(
    session: Session, kind: EventKind, run: Run, **details: str
) -> None:
    """Record an event about a run, under the run's bank and portfolio."""
    portfolio = run.inputs.get("portfolio")
    details = {"run": run.id, "period": run.period, **details}
    record_event(session, kind, None, run.bank, portfolio, **details)


def reconcile(service: Service) -> None:
    """Take back the runs whose worker went silent, and wake workers if any run waits.

    Any number of processes may do this at once.
    """
    expired = select(Run).where(RUNNING, Run.held_until < now())
    with service.db.read() as session:
        any_expired = session.scalar(expired.limit(1)) is not None
    if any_expired:
        error = "Its worker stopped or overran, and the lease ran out."
        with service.db.write() as session:
            locking = expired.with_for_update(skip_locked=True, key_share=True)
            for run in session.scalars(locking):
                _put_back(service, session, run, error)

    with service.db.read() as session:
        waiting = session.scalars(select(Run.number).where(QUEUED).limit(100)).all()
    if waiting:
        service.wake(len(waiting))

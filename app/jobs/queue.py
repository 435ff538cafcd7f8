"""The life of a run in the database: queued, claimed under a lease, and sent again if the lease runs out."""

import logging
from collections.abc import Sequence
from datetime import datetime, timedelta
from itertools import count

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


def enqueue(service: Service, session: Session, runs: Sequence[Run]) -> None:
    """Each run goes behind its owner's others, but no further back than that, however long the lane."""
    turns = {}
    for owner, lane in {(run.owner, run.lane) for run in runs}:
        ahead = session.connection().scalar(_TURN_AHEAD, {"owner": owner, "lane": lane})
        turns[owner, lane] = count(1 + (ahead or 0))
    for run in runs:
        run.turn = next(turns[run.owner, run.lane])
    session.add_all(runs)
    session.flush()
    if runs:
        after_commit(session, lambda: service.wake(len(runs)))
        after_commit(
            session,
            lambda: log.info(
                "%d runs queued",
                len(runs),
                extra={"runs": [run.id for run in runs[:20]]},
            ),
        )


def demote(session: Session, numbers: Sequence[int]) -> None:
    if numbers:
        session.connection().execute(_DEMOTE, [{"run": number} for number in numbers])


def _ready() -> Select[int]:
    """Runs that a worker could start. One whose very work is being done waits, and then reuses it."""
    twin = aliased(Run)
    return (
        select(Run.number)
        .where(QUEUED, Run.lane <= bindparam("before"))
        .where(
            (Run.lane < bindparam("before"))
            | ((Run.owner != bindparam("not_of")) & (Run.cost < bindparam("under")))
        )
        .where(or_(Run.held_until.is_(None), Run.held_until <= bindparam("now")))
        .where(Run.work.not_in(select(twin.work).where(twin.status == "running")))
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


def _ahead_of(before: int, paused: Run | None) -> dict[str, object]:
    """The lanes under `before`, and in that lane other owners' runs that are far shorter than `paused`."""
    owner, under = (paused.owner, paused.cost / 2) if paused else ("", 0.0)
    return {"before": before, "not_of": owner, "under": under, "now": now()}


def any_ready(
    service: Service, before: int = len(Lane), paused: Run | None = None
) -> bool:
    with service.db.read() as session:
        return session.scalar(_READY, _ahead_of(before, paused)) is not None


def claim(
    service: Service, before: int = len(Lane), paused: Run | None = None
) -> Run | None:
    """Take the most urgent of those runs, with a lease that only this caller holds."""
    # The lock keeps two workers from taking twins at once. A claim that a crash forgets is only a lost lease.
    with service.db.write(
        holding="claim", tuning=f"{IN_INDEX_ORDER}; SET LOCAL synchronous_commit = off"
    ) as session:
        values = _ahead_of(before, paused) | {
            "token": new_id(),
            "until": _lease_end(service),
        }
        run: Run | None = session.scalars(_CLAIM, values).one_or_none()
        return run


def _lease_end(service: Service) -> datetime:
    return now() + timedelta(seconds=service.settings.lease_seconds)


def update_held(session: Session, run: Run, **values: object) -> bool:
    """False, with no change, if the lease that was taken on `run` has passed to another worker."""
    return (
        session.connection().execute(_UPDATE_HELD, _lease_of(run) | values).rowcount
        == 1
    )


def _lease_of(run: Run) -> dict[str, object]:
    return {"run": run.number, "token": run.lease}


def renew(service: Service, run: Run, progress: float) -> bool:
    """False if the lease is lost."""
    with service.db.write() as session:
        return update_held(
            session, run, held_until=_lease_end(service), progress=progress
        )


def release(service: Service, run: Run, error: str | None) -> None:
    """Give a run back: after an `error`, or, with none, because the worker is shutting down."""
    with service.db.write() as session:
        if row := session.scalar(
            select(Run).where(_HELD).with_for_update(key_share=True), _lease_of(run)
        ):
            if error is None:
                row.attempts -= 1
            _put_back(service, session, row, error)


def _put_back(service: Service, session: Session, run: Run, error: str | None) -> None:
    run.lease, run.progress, run.error = None, 0.0, error
    if error:
        log.warning("attempt %d failed: %s", run.attempts, error, extra={"run": run.id})
    if error and run.attempts >= service.settings.max_attempts:
        run.status, run.finished_at, run.held_until = "failed", now(), None
        run.error = f"Gave up after {run.attempts} attempts. {error}"
        name = run.inputs.get("portfolio")
        record_event(
            session,
            EventKind.RUN_FAILED,
            None,
            run.bank,
            name,
            run=run.id,
            period=run.period,
            error=run.error,
        )
    else:
        pause = service.settings.reconcile_seconds * max(run.attempts - 1, 0)
        run.status, run.held_until = "queued", now() + timedelta(seconds=pause)


def reconcile(service: Service) -> None:
    """Take back runs whose worker went silent, and wake workers for whatever waits. Safe to run anywhere."""
    expired = select(Run).where(RUNNING, Run.held_until < now())
    with service.db.read() as session:
        any_expired = session.scalar(expired.limit(1)) is not None
    if any_expired:
        with service.db.write() as session:
            for run in session.scalars(
                expired.with_for_update(skip_locked=True, key_share=True)
            ):
                _put_back(
                    service,
                    session,
                    run,
                    "Its worker stopped or overran, and the lease ran out.",
                )
    with service.db.read() as session:
        waiting = len(
            session.scalars(select(Run.number).where(QUEUED).limit(100)).all()
        )
    if waiting:
        service.wake(waiting)

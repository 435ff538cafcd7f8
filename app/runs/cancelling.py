"""Ending a run before it is done."""

from sqlalchemy import select
from sqlalchemy.orm import Session

from app.access import Action, Caller
from app.records.events import record_event
from app.runs.service import find_run
from app.storage.tables.runs import Run
from app.storage.tables.verdicts import CurrentVerdict
from tailwatch.days.clock import now
from tailwatch.days.periods import LATEST, parse_period
from tailwatch.problems import Conflict, Forbidden
from tailwatch.schemas.events import EventKind


def cancel(session: Session, caller: Caller, run_id: str) -> Run:
    """A worker that is doing it loses its lease, and stops within a second or two."""
    run = find_run(session, caller, run_id)
    caller.require(Action.RUN)
    session.refresh(run, with_for_update={"key_share": True})
    if not caller.may(Action.SUPERVISE) and not _is_own(session, caller, run):
        raise Forbidden(
            "A bank can cancel only a run that it asked for, and that no standing verdict waits for."
        )
    if run.cancelled:
        return run
    if run.status not in ("queued", "running"):
        raise Conflict(f"Run {run.id} has ended already, as {run.status}.")
    run.status, run.cancelled, run.error = "failed", True, "It was cancelled."
    run.finished_at, run.lease, run.held_until = now(), None, None
    details = {
        "run": run.id,
        "period": run.period,
        "error": run.error,
        "cancelled": True,
    }
    record_event(
        session,
        EventKind.RUN_FAILED,
        caller,
        run.bank,
        run.inputs.get("portfolio"),
        **details,
    )
    return run


def _is_own(session: Session, caller: Caller, run: Run) -> bool:
    """Cancelling the run that new data called for would keep an old light standing."""
    if not run.requested or run.owner != caller.bank:
        return False
    awaited = select(CurrentVerdict.period).filter_by(
        portfolio=run.portfolio, wanted=run.number
    )
    period = session.scalar(awaited) if run.kind == "verdict" else None
    is_routine = period is not None and (
        period == LATEST.name or parse_period(period).is_quarter
    )
    return not is_routine and (
        period is None
        or session.scalar(awaited.where(CurrentVerdict.shown.is_(None))) is not None
    )

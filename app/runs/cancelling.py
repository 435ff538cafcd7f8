"""Ending a run before it is done."""

from typing import NamedTuple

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


class Cancelled(NamedTuple):
    """A run that has been cancelled, by this request or by an earlier one."""

    run: Run
    is_new: bool


def cancel(session: Session, caller: Caller, run_id: str) -> Cancelled:
    """Mark a queued or running run as cancelled, and return it.

    A worker that is doing the run loses its lease, and stops within a second or two.
    Cancelling a run again does nothing.
    """
    run = find_run(session, caller, run_id)
    caller.require(Action.RUN)
    session.refresh(run, with_for_update={"key_share": True})
    if not may_be_cancelled_by(session, caller, run):
        raise Forbidden(
            "A bank can cancel only a run that it asked for, "
            "and that no standing verdict waits for."
        )
    if run.cancelled:
        return Cancelled(run, is_new=False)
    if run.status not in ("queued", "running"):
        raise Conflict(f"Run {run.id} has ended already, as {run.status}.")
    run.status = "failed"
    run.cancelled = True
    run.error = "It was cancelled."
    run.finished_at = now()
    run.lease = None
    run.held_until = None
    record_event(
        session,
        EventKind.RUN_FAILED,
        by=caller,
        bank=run.bank,
        portfolio=run.inputs.get("portfolio"),
        run=run.id,
        period=run.period,
        error=run.error,
        cancelled=True,
    )
    return Cancelled(run, is_new=True)


def may_be_cancelled_by(session: Session, caller: Caller, run: Run) -> bool:
    """Return whether the caller has the right to cancel a run, while it lasts."""
    if caller.may(Action.SUPERVISE):
        return True
    return caller.may(Action.RUN) and _bank_may_cancel(session, caller, run)


def _bank_may_cancel(session: Session, caller: Caller, run: Run) -> bool:
    """Return whether the caller's bank asked for the run, and may do without it.

    It may not if `latest` or a quarter waits for the run, or a period that already
    shows a verdict. Cancelling such a run would keep an old light standing.
    """
    if not run.requested or run.owner != caller.bank:
        return False
    if run.kind != "verdict":
        return True
    waiting = select(CurrentVerdict.period).filter_by(
        portfolio=run.portfolio, wanted=run.number
    )
    period = session.scalar(waiting)
    if period is None:
        return True
    if period == LATEST.name or parse_period(period).is_quarter:
        return False
    waiting_for_first_verdict = waiting.where(CurrentVerdict.shown.is_(None))
    return session.scalar(waiting_for_first_verdict) is not None

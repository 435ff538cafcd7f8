"""Lists the runs that a caller has asked for."""

from datetime import datetime

from sqlalchemy import select
from sqlalchemy.orm import Session

from app.access import Caller
from app.runs.service import run_summary
from app.storage.tables.runs import Run, RunRequest
from app.web.paging import Page, Paging
from tailwatch.schemas.runs import RequestedRun
from tailwatch.verdicts.plan import Plan


def requested_runs(
    session: Session, caller: Caller, paging: Paging
) -> Page[RequestedRun]:
    """Return a page of the runs that the caller's key asked for, the newest first."""
    query = (
        select(Run, RunRequest.at)
        .join(RunRequest)
        .where(RunRequest.key == caller.key_id)
        .where(caller.visible(Run.bank) | Run.bank.is_(None))
    )
    return paging.page(session, query, [RunRequest.number], _view, newest_first=True)


def _view(run: Run, asked_at: datetime) -> RequestedRun:
    """Return a run as its requester's list shows it."""
    tests = Plan.model_validate(run.request).tests
    return RequestedRun(**dict(run_summary(run)), tests=tests, asked_at=asked_at)

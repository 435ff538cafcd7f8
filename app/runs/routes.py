"""The routes that start, list, read and cancel runs."""

from fastapi import APIRouter, Request, Response
from sqlalchemy import select

from app.decisions.deciding import decide
from app.decisions.requests import DryRun, TheDecider
from app.decisions.reruns import RerunPeriods
from app.records.portfolios import find_portfolio
from app.runs.cancelling import cancel
from app.runs.groups import request_group_run
from app.runs.listing import requested_runs
from app.runs.service import find_run, implied_rerun, request_run, run_summary, run_view
from app.storage.tables.runs import Run
from app.web.conditional import NOT_MODIFIED, conditional
from app.web.context import PORTFOLIO_PATH, TheCaller, TheService
from app.web.paging import Page, Pages
from tailwatch.schemas.base import BankId, Line, PortfolioId
from tailwatch.schemas.runs import (
    NewGroupRun,
    NewRun,
    RequestedRun,
    RunStatus,
    RunSummary,
    RunView,
)
from tailwatch.schemas.terms import NewRerun, Rerun

router = APIRouter(tags=["Runs"])


@router.post(PORTFOLIO_PATH + "/runs", status_code=202)
def start_run(
    bank: BankId,
    portfolio: PortfolioId,
    body: NewRun,
    response: Response,
    service: TheService,
    caller: TheCaller,
) -> RunSummary:
    """Ask for a period's verdict, or for tests of your own choice.

    The same request gives the same run. The Location header says where to read it.
    """
    rerun = implied_rerun(service, caller, bank, portfolio, body)
    if rerun:
        decide(service, caller, rerun)
    with service.db.write() as session:
        run = request_run(service, session, caller, bank, portfolio, body)
    response.headers["Location"] = f"/v1/runs/{run.id}"
    return run_summary(run)


@router.get(PORTFOLIO_PATH + "/runs")
def list_runs(
    bank: BankId,
    portfolio: PortfolioId,
    paging: Pages,
    service: TheService,
    caller: TheCaller,
    status: RunStatus | None = None,
) -> Page[RunSummary]:
    """List a portfolio's runs, newest first."""
    with service.db.read() as session:
        row = find_portfolio(session, caller, bank, portfolio)
        query = select(Run).where(Run.portfolio == row.number)
        if status:
            query = query.where(Run.status == status)
        return paging.page(session, query, [Run.number], run_summary, newest_first=True)


@router.post(PORTFOLIO_PATH + "/reruns", response_model=Rerun)
def rerun_closed_periods(
    bank: BankId, portfolio: PortfolioId, body: NewRerun, decider: TheDecider
) -> Rerun | DryRun:
    """Judge closed periods again under today's terms.

    The terms are the policy, rulebook, calendar, level and currency. Try a dry run
    first.
    """
    decision = RerunPeriods(bank=bank, portfolio=portfolio, wanted=body)
    return decider.answer(decision, body)


@router.post("/v1/runs/{id}/cancel")
def cancel_run(id: Line, service: TheService, caller: TheCaller) -> RunSummary:
    """Cancel a run that is queued or running.

    The run ends as `failed`, with `cancelled` set. A verdict that waited for it stays
    stale until it is run again.
    """
    with service.db.write() as session:
        return run_summary(cancel(session, caller, id).run)


@router.post("/v1/group-runs", status_code=202)
def start_group_run(
    body: NewGroupRun, response: Response, service: TheService, caller: TheCaller
) -> RunSummary:
    """Ask for a joint test over one bank's desks or, as a supervisor, across banks.

    The portfolios' days are aligned by date.
    """
    run = request_group_run(service, caller, body)
    response.headers["Location"] = f"/v1/runs/{run.id}"
    return run_summary(run)


@router.get("/v1/runs")
def list_requested_runs(
    paging: Pages, service: TheService, caller: TheCaller
) -> Page[RequestedRun]:
    """List the runs that your key has asked for, with the newest request first.

    A run that answered equal requests from two keys is in the lists of both.
    """
    with service.db.read() as session:
        return requested_runs(session, caller, paging)


@router.get("/v1/runs/{id}", response_model=RunView, responses=NOT_MODIFIED)
def read_run(
    id: Line, request: Request, service: TheService, caller: TheCaller
) -> Response:
    """Return a run's status and inputs and, once it is done, its results.

    To poll, send its ETag back in If-None-Match.
    """
    with service.db.read() as session:
        run = find_run(session, caller, id)
        return conditional(request, run_view(session, run))

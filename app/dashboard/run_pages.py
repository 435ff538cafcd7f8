"""The pages that choose tests, show one run, and list the visitor's runs."""

from fastapi import APIRouter, Request, Response

from app.access import Action
from app.dashboard.chosen_tests import parameter_fields, tests_by_question
from app.dashboard.rendering import page
from app.dashboard.visitors import Visitor
from app.derived.portfolio_views import portfolio_view
from app.records.portfolios import find_portfolio
from app.runs.cancelling import may_be_cancelled_by
from app.runs.conclusions import conclusion_of, title_of
from app.runs.listing import requested_runs
from app.runs.service import find_run, run_view
from app.web.context import TheService
from app.web.paging import Cursor, Paging
from tailwatch.schemas.base import BankId, Line, PortfolioId

router = APIRouter(include_in_schema=False)


@router.get("/banks/{bank}/portfolios/{portfolio}/tests")
def catalogue_page(
    request: Request,
    bank: BankId,
    portfolio: PortfolioId,
    service: TheService,
    caller: Visitor,
) -> Response:
    """Show the catalogue as a form that runs chosen tests on a portfolio."""
    with service.db.read() as session:
        view = portfolio_view(session, find_portfolio(session, caller, bank, portfolio))
    caller.require(Action.RUN)
    return page(
        request,
        "choose_tests.html",
        portfolio=view,
        catalogue=tests_by_question(),
        parameter_fields=parameter_fields,
    )


@router.get("/runs")
def my_runs_page(
    request: Request, service: TheService, caller: Visitor, cursor: Cursor = None
) -> Response:
    """Show a page of the runs that the visitor asked for."""
    with service.db.read() as session:
        runs = requested_runs(session, caller, Paging(50, cursor))
    return page(request, "runs.html", runs=runs, title_of=title_of)


@router.get("/runs/{id}")
def run_page(
    request: Request, id: Line, service: TheService, caller: Visitor
) -> Response:
    """Show a run's progress or its results."""
    with service.db.read() as session:
        row = find_run(session, caller, id)
        run = run_view(session, row)
        may_cancel = may_be_cancelled_by(session, caller, row)
    return page(
        request,
        "run.html",
        run=run,
        what=title_of(run),
        conclusions=list(filter(None, map(conclusion_of, run.results))),
        may_cancel=may_cancel,
    )

"""The routes that export verdicts and results as CSV, and a verdict as a report."""

from typing import Annotated, Any

from fastapi import APIRouter, Query, Response
from fastapi.responses import HTMLResponse

from app.exports.dossier import dossier_of
from app.exports.streaming import CsvStream
from app.exports.tables import RESULT_COLUMNS, result_rows
from app.exports.verdict_table import COLUMNS, pending_rows, verdict_rows
from app.records.portfolios import find_portfolio
from app.runs.service import find_run, run_view
from app.verdicts.routes import PeriodName
from app.verdicts.service import VerdictFilters, current_verdict
from app.web.context import PORTFOLIO_PATH, TheCaller, TheService
from app.web.openapi import problem_response
from app.web.pages import html_response
from tailwatch.days.periods import parse_period
from tailwatch.problems import Conflict, NotFound
from tailwatch.report.page import content_policy, report_html
from tailwatch.schemas.base import BankId, Line, PortfolioId
from tailwatch.schemas.protocol import PENDING
from tailwatch.schemas.verdicts import Verdict

router = APIRouter(tags=["Exports"])

NOT_YET: dict[int | str, dict[str, Any]] = {409: problem_response(Conflict)}


@router.get("/v1/verdicts.csv", response_class=CsvStream)
def export_verdicts(
    filters: Annotated[VerdictFilters, Query()], service: TheService, caller: TheCaller
) -> Response:
    """Every verdict that `/v1/verdicts` would list, in one file.

    A period whose first run has not finished has a row with its `status` and no light.
    The header `Tailwatch-Pending` counts those, even if a filter leaves them out.
    """
    with service.db.read() as session:
        pending = pending_rows(session, caller, filters)
    rows = verdict_rows(service, caller, filters, pending)
    response = CsvStream("verdicts", COLUMNS, rows)
    response.headers[PENDING] = str(len(pending))
    return response


@router.get("/v1/runs/{id}/results.csv", response_class=CsvStream, responses=NOT_YET)
def export_results(id: Line, service: TheService, caller: TheCaller) -> Response:
    with service.db.read() as session:
        run = run_view(session, find_run(session, caller, id))
    if run.status != "done":
        raise Conflict(f"The run is {run.status}, so it has no results.")
    return CsvStream(f"results-{run.id}", RESULT_COLUMNS, result_rows(run))


@router.get(PORTFOLIO_PATH + "/verdicts/{period}/report", response_class=HTMLResponse)
def export_report(
    bank: BankId,
    portfolio: PortfolioId,
    period: PeriodName,
    service: TheService,
    caller: TheCaller,
) -> Response:
    """One printable HTML file that needs nothing else.

    It holds the charts, data hashes and versions.
    """
    with service.db.read() as session:
        row = find_portfolio(session, caller, bank, portfolio)
        verdict = current_verdict(session, row, parse_period(period))
        if not isinstance(verdict, Verdict):
            raise NotFound(
                "There is no verdict to report yet: "
                f"run {verdict.run} is {verdict.status}."
            )
        dossier = dossier_of(session, caller, row, verdict)
    return html_response(report_html(dossier), policy=content_policy())

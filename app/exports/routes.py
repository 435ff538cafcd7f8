"""The routes that export verdicts and results as CSV, and a verdict as a report."""

from collections.abc import Iterator
from typing import Any

from fastapi import APIRouter, Response
from fastapi.responses import HTMLResponse

from app.exports.dossier import dossier_of
from app.exports.tables import results_csv, verdicts_csv
from app.records.portfolios import find_portfolio
from app.runs.service import find_run, run_view
from app.verdicts.routes import Filters, PeriodName
from app.verdicts.service import current_verdict, verdict_page
from app.web.context import PORTFOLIO_PATH, TheCaller, TheService
from app.web.openapi import problem_response
from app.web.pages import html_response
from app.web.paging import Paging
from tailwatch.days.periods import parse_period
from tailwatch.problems import Conflict, NotFound
from tailwatch.report.page import content_policy, report_html
from tailwatch.schemas.base import BankId, Line, PortfolioId
from tailwatch.schemas.verdicts import Verdict

router = APIRouter(tags=["Exports"])

NOT_YET: dict[int | str, dict[str, Any]] = {409: problem_response(Conflict)}


class CsvResponse(Response):
    media_type = "text/csv"


def _download(text: str, name: str) -> CsvResponse:
    """Return CSV that a browser saves as the file `name`.csv."""
    return CsvResponse(
        text, headers={"Content-Disposition": f'attachment; filename="{name}.csv"'}
    )


@router.get("/v1/verdicts.csv", response_class=CsvResponse)
def export_verdicts(
    filters: Filters, service: TheService, caller: TheCaller
) -> Response:
    """Every verdict that `/v1/verdicts` would list, in one file."""

    def verdicts() -> Iterator[Verdict]:
        cursor = None
        while True:
            with service.db.read() as session:
                page = verdict_page(session, caller, Paging(1000, cursor), **filters)
            yield from page.items
            cursor = page.next
            if cursor is None:
                return

    return _download(verdicts_csv(verdicts()), "verdicts")


@router.get("/v1/runs/{id}/results.csv", response_class=CsvResponse, responses=NOT_YET)
def export_results(id: Line, service: TheService, caller: TheCaller) -> Response:
    with service.db.read() as session:
        run = run_view(session, find_run(session, caller, id))
    if run.status != "done":
        raise Conflict(f"The run is {run.status}, so it has no results.")
    return _download(results_csv(run), f"results-{run.id}")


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

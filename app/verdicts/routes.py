"""The routes that read and list verdicts."""

from typing import Annotated

from fastapi import APIRouter, Path, Query, Request, Response
from fastapi.responses import JSONResponse

from app.records.portfolios import find_portfolio
from app.verdicts.service import (
    VerdictFilters,
    current_verdict,
    history_page,
    verdict_etag,
    verdict_page,
)
from app.web.conditional import NOT_MODIFIED, conditional
from app.web.context import PORTFOLIO_PATH, TheCaller, TheService
from app.web.paging import Page, Paged, Pages
from tailwatch.days.periods import FORMS, parse_period
from tailwatch.schemas.base import BankId, PortfolioId
from tailwatch.schemas.verdicts import PendingVerdict, Verdict

router = APIRouter(tags=["Verdicts"])

PeriodName = Annotated[str, Path(description=FORMS, examples=["latest", "2008Q4"])]


class VerdictQuery(VerdictFilters, Paged):
    """The filters and the paging of the list of verdicts."""


@router.get(
    PORTFOLIO_PATH + "/verdicts/{period}",
    response_model=Verdict,
    responses=NOT_MODIFIED
    | {202: {"model": PendingVerdict, "description": "The first run is pending"}},
)
def read_verdict(
    bank: BankId,
    portfolio: PortfolioId,
    period: PeriodName,
    request: Request,
    service: TheService,
    caller: TheCaller,
) -> Response:
    """Return a portfolio's current verdict for a period.

    To poll, send its ETag back in If-None-Match.
    """
    with service.db.read() as session:
        row = find_portfolio(session, caller, bank, portfolio)
        verdict = current_verdict(session, row, parse_period(period))
    if isinstance(verdict, PendingVerdict):
        return JSONResponse(
            verdict.model_dump(), status_code=202, headers={"Retry-After": "1"}
        )
    return conditional(request, verdict, verdict_etag(verdict))


@router.get(PORTFOLIO_PATH + "/verdicts/{period}/history")
def list_verdict_history(
    bank: BankId,
    portfolio: PortfolioId,
    period: PeriodName,
    paging: Pages,
    service: TheService,
    caller: TheCaller,
) -> Page[Verdict]:
    """List every verdict that the period has had, newest first.

    The superseded ones are marked `stale`.
    """
    with service.db.read() as session:
        row = find_portfolio(session, caller, bank, portfolio)
        return history_page(session, row, parse_period(period), paging)


@router.get(
    PORTFOLIO_PATH + "/verdicts", response_model=Page[Verdict], responses=NOT_MODIFIED
)
def list_portfolio_verdicts(
    bank: BankId,
    portfolio: PortfolioId,
    paging: Pages,
    request: Request,
    service: TheService,
    caller: TheCaller,
) -> Response:
    """List the current verdict for each period of one portfolio."""
    with service.db.read() as session:
        find_portfolio(session, caller, bank, portfolio)
        filters = VerdictFilters(bank=bank, portfolio=portfolio)
        page = verdict_page(session, caller, filters, paging)
        return conditional(request, page)


@router.get("/v1/verdicts", response_model=Page[Verdict], responses=NOT_MODIFIED)
def list_verdicts(
    query: Annotated[VerdictQuery, Query()],
    request: Request,
    service: TheService,
    caller: TheCaller,
) -> Response:
    """List the current verdicts of every portfolio that your key may see."""
    with service.db.read() as session:
        return conditional(request, verdict_page(session, caller, query, query.paging))

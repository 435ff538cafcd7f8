"""The routes that register portfolios and read their settings."""

from fastapi import APIRouter, Response

from app.decisions.portfolio_settings import SetPortfolio
from app.decisions.requests import DryRun, TheDecider
from app.derived.portfolio_views import as_view, portfolio_view, portfolio_views
from app.records.portfolios import find_bank, find_portfolio
from app.storage.tables.portfolios import Portfolio
from app.web.conditional import IfMatch, tagged
from app.web.context import PORTFOLIO_PATH, TheCaller, TheService
from app.web.paging import Page, Pages
from tailwatch.schemas.base import BankId, PortfolioId
from tailwatch.schemas.portfolios import PortfolioChange, PortfolioView
from tailwatch.schemas.previews import Preview

router = APIRouter(tags=["Portfolios"])


@router.put(
    PORTFOLIO_PATH,
    response_model=PortfolioView | Preview,
    responses={201: {"model": PortfolioView, "description": "Registered"}},
)
def register_portfolio(
    bank: BankId,
    portfolio: PortfolioId,
    response: Response,
    decider: TheDecider,
    body: PortfolioChange | None = None,
    if_match: IfMatch = None,
) -> PortfolioView | DryRun:
    """Register a portfolio, or change its settings.

    Only a supervisor can change the settings that decide what is counted.
    """
    body = body or PortfolioChange()
    decision = SetPortfolio(
        bank=bank, portfolio=portfolio, wanted=body, if_match=if_match
    )
    answer = decider.answer(decision, body)
    if isinstance(answer, DryRun):
        return answer
    if answer.is_new:
        response.status_code = 201
    return tagged(response, answer.portfolio)


@router.get(PORTFOLIO_PATH)
def read_portfolio(
    bank: BankId,
    portfolio: PortfolioId,
    response: Response,
    service: TheService,
    caller: TheCaller,
) -> PortfolioView:
    """Read a portfolio's settings, and the dates of its first and last day."""
    with service.db.read() as session:
        row = find_portfolio(session, caller, bank, portfolio)
        return tagged(response, portfolio_view(session, row))


@router.get("/v1/banks/{bank}/portfolios")
def list_portfolios(
    bank: BankId, paging: Pages, service: TheService, caller: TheCaller
) -> Page[PortfolioView]:
    """List a bank's portfolios, by id."""
    with service.db.read() as session:
        find_bank(session, caller, bank)
        query = portfolio_views().where(Portfolio.bank == bank)
        return paging.page(session, query, [Portfolio.id], as_view)

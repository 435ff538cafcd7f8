"""The routes that register portfolios and read their settings."""

from fastapi import APIRouter, Response

from app.derived.portfolio_views import as_view, portfolio_view, portfolio_views
from app.portfolios.service import register
from app.records.portfolios import find_bank, find_portfolio
from app.storage.tables.portfolios import Portfolio
from app.web.context import PORTFOLIO_PATH, TheCaller, TheService
from app.web.paging import Page, Pages
from tailwatch.schemas.base import BankId, PortfolioId
from tailwatch.schemas.portfolios import PortfolioSettings, PortfolioView

router = APIRouter(tags=["Portfolios"])


@router.put(
    PORTFOLIO_PATH,
    responses={201: {"model": PortfolioView, "description": "Registered"}},
)
def register_portfolio(
    bank: BankId,
    portfolio: PortfolioId,
    response: Response,
    service: TheService,
    caller: TheCaller,
    body: PortfolioSettings | None = None,
) -> PortfolioView:
    """Register a portfolio, or change its settings.

    Only a supervisor can change the settings that decide what is counted.
    """
    with service.db.write() as session:
        row, created = register(
            service, session, caller, bank, portfolio, body or PortfolioSettings()
        )
        view = portfolio_view(session, row)
    if created:
        response.status_code = 201
    return view


@router.get(PORTFOLIO_PATH)
def read_portfolio(
    bank: BankId, portfolio: PortfolioId, service: TheService, caller: TheCaller
) -> PortfolioView:
    """Read a portfolio's settings, and the dates of its first and last day."""
    with service.db.read() as session:
        return portfolio_view(session, find_portfolio(session, caller, bank, portfolio))


@router.get("/v1/banks/{bank}/portfolios")
def list_portfolios(
    bank: BankId, paging: Pages, service: TheService, caller: TheCaller
) -> Page[PortfolioView]:
    """List a bank's portfolios, by id."""
    with service.db.read() as session:
        find_bank(session, caller, bank)
        query = portfolio_views().where(Portfolio.bank == bank)
        return paging.page(session, query, [Portfolio.id], as_view)

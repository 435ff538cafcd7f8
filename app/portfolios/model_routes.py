"""The routes for a portfolio's challengers and its changes of model."""

from typing import Annotated

from fastapi import APIRouter, Query

from app.portfolios.comparisons import comparison_of
from app.portfolios.model_changes import (
    mark_model_change,
    model_changes_of,
    withdraw_model_change,
)
from app.records.portfolios import find_portfolio
from app.web.context import PORTFOLIO_PATH, TheCaller, TheService
from app.web.paging import Page, Pages
from tailwatch.days.periods import FORMS, parse_period
from tailwatch.schemas.base import BankId, Line, PortfolioId
from tailwatch.schemas.models import (
    Comparison,
    ModelChange,
    ModelChangeWithdrawal,
    NewModelChange,
)

router = APIRouter(prefix=PORTFOLIO_PATH, tags=["Portfolios"])


@router.get("/comparison")
def read_comparison(
    bank: BankId,
    portfolio: PortfolioId,
    service: TheService,
    caller: TheCaller,
    period: Annotated[str, Query(description=FORMS)] = "latest",
) -> Comparison:
    """Compare a portfolio with each of its challengers, or a challenger with it.

    The days are those of the challenged portfolio's period. It needs no run.
    """
    with service.db.snapshot() as session:
        row = find_portfolio(session, caller, bank, portfolio)
        return comparison_of(session, row, parse_period(period))


@router.get("/model-changes")
def list_model_changes(
    bank: BankId,
    portfolio: PortfolioId,
    paging: Pages,
    service: TheService,
    caller: TheCaller,
) -> Page[ModelChange]:
    """List a portfolio's changes of model by date, including the withdrawn ones."""
    with service.db.read() as session:
        row = find_portfolio(session, caller, bank, portfolio)
        items, cursor = paging.part(model_changes_of(session, row))
    return Page(items=list(items), next=cursor)


@router.post("/model-changes", status_code=201)
def add_model_change(
    bank: BankId,
    portfolio: PortfolioId,
    body: NewModelChange,
    service: TheService,
    caller: TheCaller,
) -> ModelChange:
    """Mark a change of model. Charts show it, and no count or verdict changes."""
    with service.db.write() as session:
        return mark_model_change(session, caller, bank, portfolio, body)


@router.post("/model-changes/{change}/withdraw")
def take_back_model_change(
    bank: BankId,
    portfolio: PortfolioId,
    change: Line,
    body: ModelChangeWithdrawal,
    service: TheService,
    caller: TheCaller,
) -> ModelChange:
    """Withdraw a change of model. It leaves the charts, and stays in the list."""
    with service.db.write() as session:
        return withdraw_model_change(
            session, caller, bank, portfolio, change, body.reason
        )

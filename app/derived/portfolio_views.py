"""Portfolios as the API shows them: their settings, and the reach of their days."""

from datetime import date
from typing import Any

from sqlalchemy import Select, select
from sqlalchemy.orm import Session

from app.storage.tables.derived import Summary
from app.storage.tables.portfolios import Portfolio
from tailwatch.schemas.portfolios import PortfolioView

_SETTINGS = [name for name in PortfolioView.model_fields if hasattr(Portfolio, name)]


def portfolio_views() -> Select[*tuple[Any, ...]]:
    """Select what `as_view` takes."""
    return select(Portfolio, Summary.first_date, Summary.last_date).join(Summary)


def as_view(
    portfolio: Portfolio, first_date: date | None, last_date: date | None
) -> PortfolioView:
    settings = {name: getattr(portfolio, name) for name in _SETTINGS}
    return PortfolioView(**settings, first_date=first_date, last_date=last_date)


def portfolio_view(session: Session, portfolio: Portfolio) -> PortfolioView:
    query = portfolio_views().where(Portfolio.number == portfolio.number)
    return as_view(*session.execute(query).one())

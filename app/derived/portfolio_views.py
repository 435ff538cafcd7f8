"""Portfolios as the API shows them: their settings, and the reach of their days."""

from datetime import date
from typing import Any

from pydantic_core import to_jsonable_python
from sqlalchemy import Select, select
from sqlalchemy.orm import Session

from app.storage.tables.derived import Summary
from app.storage.tables.portfolios import Portfolio
from tailwatch.schemas.documents import etag_of
from tailwatch.schemas.portfolios import PortfolioSettings, PortfolioView

_SETTINGS = [name for name in PortfolioView.model_fields if hasattr(Portfolio, name)]


def portfolio_views() -> Select[*tuple[Any, ...]]:
    """Return a query whose rows are the arguments of `as_view`."""
    return select(Portfolio, Summary.first_date, Summary.last_date).join(Summary)


def as_view(
    portfolio: Portfolio, first_date: date | None, last_date: date | None
) -> PortfolioView:
    """Return a portfolio's settings and the reach of its days, for the API."""
    settings = {name: getattr(portfolio, name) for name in _SETTINGS}
    etag = portfolio_etag(portfolio)
    return PortfolioView(
        **settings, first_date=first_date, last_date=last_date, etag=etag
    )


def portfolio_etag(portfolio: Portfolio) -> str:
    """Return a tag that changes whenever one of the portfolio's settings does."""
    values = [getattr(portfolio, name) for name in PortfolioSettings.model_fields]
    return etag_of(to_jsonable_python(values))


def portfolio_view(session: Session, portfolio: Portfolio) -> PortfolioView:
    """Read the reach of a portfolio's days, and return it as the API shows it."""
    query = portfolio_views().where(Portfolio.number == portfolio.number)
    return as_view(*session.execute(query).one())

"""A released import path. These are defined in `tailwatch.schemas.portfolios`."""

from tailwatch.schemas.portfolios import PortfolioView

__all__ = ["PortfolioView"]

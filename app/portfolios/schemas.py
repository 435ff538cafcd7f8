"""An old import path, kept only for programs that were written against a release.

Nothing is defined here. New code imports from `tailwatch.schemas.portfolios`.
"""

from tailwatch.schemas.portfolios import PortfolioView

__all__ = ["PortfolioView"]

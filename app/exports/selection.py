"""The choice of portfolios with which a bulk table begins."""

from sqlalchemy import ColumnElement
from sqlalchemy.orm import Session

from app.access import Caller
from app.records.portfolios import find_bank, find_portfolio
from app.storage.tables.portfolios import Portfolio
from tailwatch.schemas.base import BankId, PortfolioId, View


class Selection(View):
    """A bank, a portfolio's id, both or neither."""

    bank: BankId | None = None
    portfolio: PortfolioId | None = None

    def conditions(self, session: Session, caller: Caller) -> list[ColumnElement[bool]]:
        """Return the SQL conditions for the chosen portfolios that the caller sees.

        Raise `NotFound` if the caller sees no such bank, or it has no such portfolio.
        """
        conditions = [caller.visible(Portfolio.bank)]
        if self.bank:
            find_bank(session, caller, self.bank)
            conditions.append(Portfolio.bank == self.bank)
        if self.portfolio:
            conditions.append(Portfolio.id == self.portfolio)
        if self.bank and self.portfolio:
            find_portfolio(session, caller, self.bank, self.portfolio)
        return conditions

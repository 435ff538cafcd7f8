"""Describes a submitted file for `tailwatch.proposing`, with its bank's settings."""

from functools import cache

from sqlalchemy import select

from app.records.loading import settings_of
from app.service import Service
from app.storage.tables.banks import Bank
from app.storage.tables.portfolios import Portfolio
from tailwatch.days.portfolio import PortfolioState
from tailwatch.proposing.trials import Sending
from tailwatch.schemas.portfolios import PortfolioSettings, state_of
from tailwatch.schemas.submissions import Options


def sending_of(
    service: Service, bank: str, content: bytes, options: Options
) -> Sending:
    """Return the file as a proposal is tried on it.

    The database is read only if a portfolio's settings are asked for, and then once.
    """

    @cache
    def stored() -> dict[str, PortfolioState]:
        with service.db.read() as session:
            rows = session.scalars(select(Portfolio).filter_by(bank=bank)).all()
            return {row.id: settings_of(session, row) for row in rows}

    @cache
    def defaults() -> PortfolioSettings:
        with service.db.read() as session:
            return PortfolioSettings(**session.get_one(Bank, bank).defaults)

    @cache
    def chosen() -> PortfolioState | None:
        query = select(Portfolio).filter_by(bank=bank, id=options.portfolio)
        with service.db.read() as session:
            row = session.scalars(query).one_or_none()
            if row is None:
                return None
            return settings_of(session, row)

    def find(name: str) -> PortfolioState | None:
        # The usual daily file should not have to list a large bank's every portfolio.
        if name == options.portfolio:
            return chosen()
        return stored().get(name)

    def portfolio_of(name: str) -> PortfolioState:
        declared = "pit_orientation" in options.conventions
        identity = {"bank": bank, "id": name, "pit_declared": declared}
        return find(name) or state_of(identity | defaults().as_stored())

    def is_unregistered(name: str) -> bool:
        return not options.register_new and find(name) is None

    return Sending(content, options, service.settings, portfolio_of, is_unregistered)

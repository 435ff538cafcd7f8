"""Finding a bank or a portfolio that the caller may see, and adding a portfolio."""

from sqlalchemy import Select, select
from sqlalchemy.orm import Session

from app.access import Caller, no_such_bank
from app.records.events import record
from app.storage.database import lock
from app.storage.tables.banks import Bank
from app.storage.tables.portfolios import Portfolio
from tailwatch.problems import NotFound
from tailwatch.schemas.portfolios import PortfolioSettings


def find_bank(session: Session, caller: Caller, bank_id: str) -> Bank:
    caller.require_sight(bank_id)
    bank = session.get(Bank, bank_id)
    if bank is None:
        raise no_such_bank(bank_id)
    return bank


def locked(query: Select[Portfolio]) -> Select[Portfolio]:
    """Lock the rows in one fixed order, so that two writers cannot wait for each other."""
    return query.order_by(Portfolio.number).with_for_update(key_share=True)


def find_portfolio(
    session: Session, caller: Caller, bank: str, name: str, *, lock: bool = False
) -> Portfolio:
    caller.require_sight(bank)
    query = select(Portfolio).where(Portfolio.bank == bank, Portfolio.id == name)
    portfolio = session.scalar(locked(query) if lock else query)
    if portfolio is None:
        find_bank(session, caller, bank)
        raise NotFound(f"The bank {bank!r} has no portfolio {name!r}. A PUT to its address registers it.")
    return portfolio


def add_portfolio(
    session: Session, caller: Caller, bank: str, name: str, settings: PortfolioSettings
) -> Portfolio:
    """The caller holds `lock_names`."""
    declared = "pit_orientation" in settings.model_fields_set
    session.add(portfolio := Portfolio(bank=bank, id=name, pit_declared=declared, **settings.model_dump()))
    record(session, "portfolio.registered", caller, bank, name, **settings.model_dump())
    return portfolio


def lock_names(session: Session, bank: str) -> None:
    """Take this before any portfolio's own lock."""
    lock(session, f"portfolios of {bank}")

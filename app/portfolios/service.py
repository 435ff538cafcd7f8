"""Registering a portfolio and changing its settings."""

from sqlalchemy import select
from sqlalchemy.orm import Session

from app.access import Action, Caller
from app.records.events import record
from app.records.portfolios import find_bank, locked
from app.scheduling.changes import Change, schedule
from app.service import Service
from app.storage.database import lock
from app.storage.tables.portfolios import Portfolio
from tailwatch.problems import Forbidden
from tailwatch.schemas.portfolios import PortfolioSettings

SUPERVISORY = {"rulebook", "calendar"}


def register(
    service: Service, session: Session, caller: Caller, bank: str, name: str, settings: PortfolioSettings
) -> tuple[Portfolio, bool]:
    """The portfolio, and whether it is new. Conventions apply to later submissions only."""
    find_bank(session, caller, bank)
    caller.require(Action.REGISTER)
    lock(session, f"portfolio {bank}/{name}")
    portfolio = session.scalar(locked(select(Portfolio).where(Portfolio.bank == bank, Portfolio.id == name)))
    if portfolio is None:
        portfolio = Portfolio(bank=bank, id=name, **settings.model_dump())
        session.add(portfolio)
        session.flush()
        record(session, "portfolio.registered", caller, bank, name, **settings.model_dump())
        return portfolio, True

    given = settings.model_dump(exclude_unset=True)
    changes = {field: value for field, value in given.items() if value != getattr(portfolio, field)}
    # Once there are days, a change of level could wipe out a desk's failed eligibility.
    reserved = changes.keys() & (SUPERVISORY | {"level"} if portfolio.revision else SUPERVISORY)
    if reserved and not caller.may(Action.SUPERVISE):
        raise Forbidden(f"Only a supervisor can change a portfolio's {' or '.join(sorted(reserved))}.")
    if changes:
        before = {field: getattr(portfolio, field) for field in changes}
        record(session, "portfolio.changed", caller, bank, name, before=before, after=changes)
        for field, value in changes.items():
            setattr(portfolio, field, value)
        if portfolio.first_date:
            schedule(service, session, [Change(portfolio, portfolio.first_date, bulk=True)])
    return portfolio, False

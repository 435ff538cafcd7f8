"""Registering a portfolio and changing its settings."""

from sqlalchemy import select
from sqlalchemy.orm import Session

from app.access import Action, Caller
from app.jobs.changes import EVERY_VERDICT, follow
from app.records.events import record_event
from app.records.portfolios import (
    BINDING_DEFAULTS,
    SUPERVISORS_ALONE,
    add_portfolio,
    check_life,
    check_reserved,
    find_bank,
    lock_names,
    locked,
)
from app.service import Service
from app.storage.tables.portfolios import Portfolio
from tailwatch.days.portfolio import UNDECLARED_PITS
from tailwatch.schemas.events import EventKind
from tailwatch.schemas.portfolios import PortfolioSettings


def register(
    service: Service,
    session: Session,
    caller: Caller,
    bank: str,
    name: str,
    settings: PortfolioSettings,
) -> tuple[Portfolio, bool]:
    """The portfolio, and whether it is new. Conventions apply to later submissions only."""
    owner = find_bank(session, caller, bank)
    caller.require(Action.REGISTER)
    lock_names(session, bank)
    portfolio = session.scalar(
        locked(select(Portfolio).where(Portfolio.bank == bank, Portfolio.id == name))
    )
    if portfolio is None:
        portfolio = add_portfolio(session, caller, owner, name, settings)
        session.flush()
        follow(service, session, portfolio, EVERY_VERDICT)  # days may be owed already
        return portfolio, True

    given = settings.as_stored(only_given=True)
    changes = {
        field: value
        for field, value in given.items()
        if value != getattr(portfolio, field)
    }
    if "pit_orientation" in given and not portfolio.pit_declared:
        changes["pit_declared"] = True
    # Once there are days, a change of level could wipe out a desk's failed eligibility.
    reserved = (
        SUPERVISORS_ALONE
        | BINDING_DEFAULTS
        | ({"level"} if portfolio.revision else set())
    )
    check_reserved(caller, changes.keys() & reserved)
    check_life(
        given.get("opened", portfolio.opened), given.get("closed", portfolio.closed)
    )
    if changes:
        before = {field: getattr(portfolio, field) for field in changes}
        record_event(
            session,
            EventKind.PORTFOLIO_CHANGED,
            caller,
            bank,
            name,
            before=before,
            after=changes,
        )
        for field, value in changes.items():
            setattr(portfolio, field, value)
    # Undeclared PITs were stored as `loss`. Declaring that confirms them; under `pnl` they must be sent
    # again.
    confirms = (
        given.get("pit_orientation") == "loss"
        and UNDECLARED_PITS in portfolio.unsettled
    )
    if confirms:
        portfolio.unsettled = {
            k: span for k, span in portfolio.unsettled.items() if k != UNDECLARED_PITS
        }
    if changes.keys() - {"name", "business_line"} or confirms:
        follow(service, session, portfolio, EVERY_VERDICT)
    return portfolio, False

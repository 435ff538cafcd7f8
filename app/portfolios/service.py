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

LABELS = {"name", "business_line"}  # the settings that move no verdict


def register(
    service: Service,
    session: Session,
    caller: Caller,
    bank: str,
    name: str,
    settings: PortfolioSettings,
) -> tuple[Portfolio, bool]:
    """Add a portfolio or change its settings. Return it, and whether it is new.

    A change of its sign conventions applies to later submissions only.
    """
    owner = find_bank(session, caller, bank)
    caller.require(Action.REGISTER)
    lock_names(session, bank)
    query = select(Portfolio).where(Portfolio.bank == bank, Portfolio.id == name)
    portfolio = session.scalar(locked(query))
    if portfolio is None:
        portfolio = add_portfolio(session, caller, owner, name, settings)
        session.flush()
        follow(service, session, portfolio, EVERY_VERDICT)  # days may be owed already
        return portfolio, True

    _change_settings(service, session, caller, portfolio, settings)
    return portfolio, False


def _change_settings(
    service: Service,
    session: Session,
    caller: Caller,
    portfolio: Portfolio,
    settings: PortfolioSettings,
) -> None:
    """Store the settings that differ, and queue the runs that this calls for."""
    given = settings.as_stored(only_given=True)
    changes = {
        field: value
        for field, value in given.items()
        if value != getattr(portfolio, field)
    }
    if "pit_orientation" in given and not portfolio.pit_declared:
        changes["pit_declared"] = True

    reserved = SUPERVISORS_ALONE | BINDING_DEFAULTS
    if portfolio.revision:
        # Once there are days, a change of level could wipe out a failed eligibility.
        reserved.add("level")
    check_reserved(caller, changes.keys() & reserved)
    opened = given.get("opened", portfolio.opened)
    closed = given.get("closed", portfolio.closed)
    check_life(opened, closed)

    if changes:
        record_event(
            session,
            EventKind.PORTFOLIO_CHANGED,
            caller,
            portfolio.bank,
            portfolio.id,
            before={field: getattr(portfolio, field) for field in changes},
            after=changes,
        )
        for field, value in changes.items():
            setattr(portfolio, field, value)
    has_confirmed_pits = _confirm_pits(portfolio, given.get("pit_orientation"))
    if changes.keys() - LABELS or has_confirmed_pits:
        follow(service, session, portfolio, EVERY_VERDICT)


def _confirm_pits(portfolio: Portfolio, orientation: str | None) -> bool:
    """Clear the doubt about undeclared PITs, if it can be, and return whether it was.

    They were stored as `loss`, so declaring that confirms them. Under `pnl` they must
    be sent again.
    """
    if orientation != "loss" or UNDECLARED_PITS not in portfolio.unsettled:
        return False
    unsettled = dict(portfolio.unsettled)
    del unsettled[UNDECLARED_PITS]
    portfolio.unsettled = unsettled
    return True

"""Takes back the conventions that a portfolio got from the file that registered it."""

from typing import Any

from sqlalchemy import select
from sqlalchemy.orm import Session

from app.storage.tables.banks import Bank
from app.storage.tables.events import Event
from app.storage.tables.observations import Revision
from app.storage.tables.portfolios import Portfolio
from app.storage.tables.submissions import Submission
from tailwatch.days.units import Units
from tailwatch.schemas.events import EventKind
from tailwatch.schemas.layouts import CONVENTIONS
from tailwatch.schemas.portfolios import PortfolioSettings

# The settings that a file gives to a portfolio that it registers.
FROM_FIRST_FILE = (*CONVENTIONS, "pit_declared", "currency")


def without_first_file(
    session: Session, portfolio: Portfolio, undone: Submission
) -> dict[str, Any]:
    """Return the bank's default for each setting that only an undone file gave.

    That file registered the portfolio, and is `undone` or was withdrawn before. A
    setting that somebody has changed since is left out.
    """
    first, memory = session.execute(
        select(Submission, Revision.memory)
        .join(Revision, Revision.submission == Submission.id)
        .where(Revision.portfolio == portfolio.number, Revision.revision == 1)
    ).one()
    is_undone = first.id == undone.id or first.withdrawn_by
    has_registered = any(
        each["portfolio"] == portfolio.id and each.get("registered")
        for each in first.receipt["portfolios"]
    )
    if not (is_undone and has_registered):
        return {}
    given = set(first.receipt["read_as"].get("conventions", {}))
    _, units = (memory or {}).get("units", (None, None))
    if Units.of(units).currency:
        given.add("currency")
    given -= _changed_by_hand(session, portfolio)

    bank_defaults = session.get_one(Bank, portfolio.bank).defaults
    defaults = PortfolioSettings(**bank_defaults).as_stored()
    settings = {name: defaults[name] for name in sorted(given)}
    if "pit_orientation" in given:
        settings["pit_declared"] = "pit_orientation" in bank_defaults
    return settings


def _changed_by_hand(session: Session, portfolio: Portfolio) -> set[str]:
    """Return the settings that anybody has changed since it was registered."""
    changes = select(Event.data).filter_by(
        type=EventKind.PORTFOLIO_CHANGED.value,
        bank=portfolio.bank,
        portfolio=portfolio.id,
    )
    return {name for data in session.scalars(changes) for name in data["after"]}

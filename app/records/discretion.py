"""Reads the rulings and calendar changes that hold for a portfolio, once for each session.

A writer reads them only after it has locked its portfolios, which whoever changes them locks too.
"""

from collections.abc import Mapping
from dataclasses import replace

from sqlalchemy import select
from sqlalchemy.orm import Session

from app.storage.tables.discretion import CalendarChanges, RangeRuling
from app.storage.tables.portfolios import Portfolio
from tailwatch.days.portfolio import PortfolioState
from tailwatch.schemas.discretion import AppliedRuling

_STANDING = (
    select(RangeRuling)
    .where(RangeRuling.undone_at.is_(None))
    .order_by(RangeRuling.number)
)
_CHANGES = select(CalendarChanges.calendar, CalendarChanges.days)


def rulings_for(session: Session, portfolio: Portfolio) -> list[AppliedRuling]:
    if "rulings" not in session.info:
        session.info["rulings"] = [
            (row, AppliedRuling.model_validate(row))
            for row in session.scalars(_STANDING)
        ]
    return [
        view
        for row, view in session.info["rulings"]
        if row.covers(portfolio.bank, portfolio.id)
    ]


def calendar_changes(
    session: Session, calendar: str | None
) -> Mapping[str, bool] | None:
    if calendar and "calendars" not in session.info:
        session.info["calendars"] = dict(session.connection().execute(_CHANGES).all())
    return session.info["calendars"].get(calendar) if calendar else None


def state_of(session: Session, portfolio: Portfolio) -> PortfolioState:
    changes = calendar_changes(session, portfolio.calendar)
    return (
        replace(portfolio.state, calendar_changes=changes)
        if changes
        else portfolio.state
    )

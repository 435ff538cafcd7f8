"""What is added to a stored verdict when it is read, because it changes with no run."""

from datetime import date

from sqlalchemy import ColumnElement

from app.storage.tables.portfolios import Portfolio
from tailwatch.days.clock import today
from tailwatch.days.lateness import overdue_days
from tailwatch.schemas.documents import Document
from tailwatch.schemas.verdicts import Verdict

# In the order in which `overdue_days` takes them.
LATENESS = (Portfolio.calendar, Portfolio.due_within, Portfolio.closed, Portfolio.sent_until)


def as_served(
    document: Document | None,
    stale: bool,
    calendar: str | None,
    due_within: int | None,
    closed: date | None,
    sent_until: date | None,
    ends: date,
) -> Verdict:
    overdue = overdue_days(calendar, due_within, closed, sent_until, ends, today())
    return Verdict.model_validate(
        {**(document or {}), "stale": stale, "overdue_days": overdue, "closed": closed}
    )


def lateness_of(portfolio: Portfolio) -> tuple[str | None, int | None, date | None, date | None]:
    return portfolio.calendar, portfolio.due_within, portfolio.closed, portfolio.sent_until


def in_trade() -> ColumnElement[bool]:
    """Not closed as of today."""
    return Portfolio.closed.is_(None) | (Portfolio.closed > today())

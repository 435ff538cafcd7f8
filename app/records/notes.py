"""Writing notes on exceptions, and reading off which exceptions stand disregarded."""

from collections.abc import Collection
from datetime import date

from sqlalchemy import bindparam, select
from sqlalchemy.orm import Session

from app.access import Caller
from app.records.events import record
from app.storage.tables.portfolios import Portfolio
from app.storage.tables.register import Note

_RULINGS = (
    select(Note.date, Note.kind)
    .where(Note.portfolio == bindparam("portfolio"), Note.kind != "explained")
    .order_by(Note.number)
)


def disregarded_dates(session: Session, portfolio: Portfolio) -> list[date]:
    latest = dict(session.connection().execute(_RULINGS, {"portfolio": portfolio.number}).all())
    return sorted(day for day, kind in latest.items() if kind == "disregarded")


def add_note(session: Session, caller: Caller, portfolio: Portfolio, day: date, kind: str, text: str) -> None:
    session.add(Note(portfolio=portfolio.number, date=day, kind=kind, text=text, actor=caller.actor()))
    record(
        session, f"exception.{kind}", caller, portfolio.bank, portfolio.id, date=day.isoformat(), text=text
    )


def lapse_rulings(
    session: Session, caller: Caller, portfolio: Portfolio, days: Collection[date], submission: str
) -> None:
    """A ruling covers the figures that the supervisor saw. It must not shelter whatever is filed later."""
    for day in disregarded_dates(session, portfolio) if days else ():
        if day in days:
            text = f"The ruling lapsed, because submission {submission} changed this day's P&L or VaR."
            add_note(session, caller, portfolio, day, "reinstated", text)

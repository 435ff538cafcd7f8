"""Ruling on exceptions, and acknowledging those that were removed."""

from collections.abc import Sequence
from datetime import date
from itertools import product

from sqlalchemy.orm import Session

from app.access import Action, Caller
from app.records.amendments import load_amendments
from app.records.cases import refresh_cases
from app.records.days import load_days
from app.records.notes import add_note, disregarded_dates
from app.records.portfolios import find_portfolio
from app.records.register import register_for
from app.records.terms import terms_for
from app.scheduling.changes import Change, schedule
from app.service import Service
from app.storage.tables.portfolios import Portfolio
from tailwatch.days.fields import LEVELS
from tailwatch.days.periods import LATEST, Period, quarter_of
from tailwatch.problems import Conflict, NotFound
from tailwatch.schemas.register import ExceptionEntry


def find_entry(session: Session, portfolio: Portfolio, day: date) -> ExceptionEntry:
    """Under today's terms, or else under those of its quarter. One that counts comes before one removed."""
    alone = Period(str(day), day, day, rolling=False)
    every_terms = dict.fromkeys(
        terms_for(session, portfolio, each) for each in (LATEST, quarter_of(day))
    )
    removed = None
    for terms, level in product(every_terms, LEVELS):
        for entry in register_for(
            session, portfolio, alone, level, terms, acknowledged=True
        ):
            if entry.counted:
                return entry
            removed = removed or entry
    if removed is None:
        raise NotFound(f"{portfolio.id!r} has no exception on {day}.")
    return removed


def rule(
    service: Service,
    caller: Caller,
    bank: str,
    name: str,
    day: date,
    kind: str,
    text: str,
) -> ExceptionEntry:
    """Disregard or reinstate. That recomputes every verdict whose window holds the day."""
    with service.db.write() as session:
        portfolio = find_portfolio(session, caller, bank, name, lock=True)
        caller.require(Action.SUPERVISE)
        entry = find_entry(session, portfolio, day)
        if not entry.counted:
            raise Conflict(
                f"The exception on {day} was removed, so there is nothing to rule on."
            )
        if (
            kind == "reinstated"
            and entry.ruling
            and day not in disregarded_dates(session, portfolio)
        ):
            raise Conflict(
                f"Ruling {entry.ruling} covers {day} with other days. Undo that ruling."
            )
        is_ruled = day in disregarded_dates(session, portfolio)
        if is_ruled == (kind == "disregarded"):
            raise Conflict(
                f"The exception on {day} is {'already' if is_ruled else 'not'} disregarded."
            )
        values = load_days(session, portfolio.number, portfolio.revision, day, day).get(
            day
        )
        add_note(session, caller, portfolio, day, kind, text, values)
        refresh_cases(session, portfolio, day)
        schedule(service, session, [Change(portfolio, day)])
        return find_entry(session, portfolio, day)


def acknowledge(
    service: Service,
    caller: Caller,
    bank: str,
    name: str,
    dates: Sequence[date] | None,
    reason: str,
) -> list[date]:
    """The removed exceptions of those days, or of every day, leave the register and the verdicts."""
    with service.db.write() as session:
        portfolio = find_portfolio(session, caller, bank, name, lock=True)
        caller.require(Action.SUPERVISE)
        waiting = load_amendments(session, portfolio, date.min).removed
        chosen = sorted(set(dates or waiting))
        for day in (day for day in chosen if day not in waiting):
            raise Conflict(
                f"{name!r} has no removed exception on {day} that awaits acknowledgement."
            )
        for day in chosen:
            add_note(session, caller, portfolio, day, "acknowledged", reason, None)
        if chosen:
            schedule(service, session, [Change(portfolio, chosen[0])])
        return chosen

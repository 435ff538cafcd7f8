"""Loads a portfolio's whole record, or the days of an earlier window as they stood."""

from collections.abc import Mapping
from dataclasses import fields
from datetime import date
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from sqlalchemy import bindparam, exists, func, select
from sqlalchemy.orm import Session, aliased

from app.records.amendments import load_amendments
from app.records.arrivals import load_loss_arrivals
from app.records.days import load_days
from app.records.decisions import wide_decisions
from app.records.notes import load_notes
from app.records.policy import policy_of
from app.records.terms import load_kept_terms
from app.storage.tables.observations import Day, Revision
from app.storage.tables.portfolios import Portfolio
from app.storage.tables.submissions import Submission
from tailwatch.days import clock
from tailwatch.days.columns import Days
from tailwatch.days.fields import Values
from tailwatch.days.portfolio import PortfolioState
from tailwatch.schemas.portfolios import state_of
from tailwatch.schemas.runs import Inputs
from tailwatch.verdicts.arrivals import Arrivals
from tailwatch.verdicts.record import PortfolioRecord
from tailwatch.verdicts.windows import Window

_STORED_FIELDS = [
    each.name for each in fields(PortfolioState) if hasattr(Portfolio, each.name)
]

_FIRST = aliased(Revision)
_FIRST_RECEIVED = select(_FIRST.at).filter_by(portfolio=Revision.portfolio, revision=1)
_ITS_LAST_DAY = select(func.max(Day.date)).filter_by(
    portfolio=Revision.portfolio, revision=Revision.revision
)
_NEXT = aliased(Revision)
_IS_UNDONE_AT_ONCE = exists().where(
    _NEXT.portfolio == Revision.portfolio,
    _NEXT.revision == Revision.revision + 1,
    _NEXT.submission == Submission.withdrawn_by,
)
_FIRST_FILE = (
    select(_ITS_LAST_DAY.scalar_subquery(), _FIRST_RECEIVED.scalar_subquery())
    .select_from(Revision)
    .join(Submission)
    .where(Revision.portfolio == bindparam("portfolio"))
    .where(Revision.added > 0, ~_IS_UNDONE_AT_ONCE)
    .order_by(Revision.revision)
    .limit(1)
)


class AlteredData(Exception):
    """Stored days were changed behind the service's back."""


def settings_of(
    session: Session,
    portfolio: Portfolio,
    today: date | None = None,
    changes: Mapping[str, Any] | None = None,
) -> PortfolioState:
    """Return the portfolio's settings as they apply today, without its days' reach.

    `changes` are values to take in place of the stored ones.
    """
    stored = {name: getattr(portfolio, name) for name in _STORED_FIELDS}
    stored.update(changes or {})
    calendar_changes = wide_decisions(session).calendar_changes
    return state_of(stored).as_of(today or clock.today(), calendar_changes)


def load_record(
    session: Session,
    portfolio: Portfolio,
    values: Mapping[date, Values] | None = None,
    today: date | None = None,
) -> PortfolioRecord:
    """Return all the facts and decisions about a portfolio.

    A caller that has all its days at hand passes them as `values`.
    """
    today = today or clock.today()
    decisions = wide_decisions(session)
    if values is None:
        values = load_days(session, portfolio.number, portfolio.revision)
    notes = load_notes(session, portfolio)
    amendments = load_amendments(session, portfolio, values, notes)
    first_file = _first_file(session, portfolio)
    losses = load_loss_arrivals(session, portfolio, values, amendments)
    return PortfolioRecord(
        portfolio=settings_of(session, portfolio, today).holding(values),
        values=values,
        today=today,
        first_file_end=first_file.end,
        arrivals=Arrivals(first_file.received, losses),
        amendments=amendments,
        notes=notes,
        rulings=decisions.rulings_for(portfolio),
        policy=decisions.policy,
        earlier_policy=partial(policy_of, session),
        kept_terms=load_kept_terms(session, portfolio),
    )


class _FirstFile(NamedTuple):
    """Where a portfolio's reporting began."""

    received: date | None  # the day on which its very first file came
    end: date | None  # the last day of the first file that was not undone at once


def _first_file(session: Session, portfolio: Portfolio) -> _FirstFile:
    """Return when the portfolio's first file came, and where it ended.

    The end is never later than the day on which the very first file came. So a bank
    cannot shed its explanations by undoing everything and sending it again.
    """
    own = {"portfolio": portfolio.number}
    found = session.connection().execute(_FIRST_FILE, own).first()
    if found is None:
        return _FirstFile(None, None)
    last_day, first_received = found
    received = first_received.date()
    return _FirstFile(received, min(last_day, received))


def reload_window(session: Session, portfolio: int, inputs: Inputs) -> Window:
    """Return the window of an earlier run, with its days as they stood."""
    values = load_days(session, portfolio, inputs.revision, inputs.first, inputs.last)
    rows = Days.of(values)
    unsent = np.array(inputs.unfiled, dtype="datetime64[D]")
    days = rows[~rows.among(inputs.idle)].including(unsent)
    if days.digest() != inputs.data_sha256:
        name = f"{inputs.bank}/{inputs.portfolio}"
        raise AlteredData(f"the days of {name} no longer have the recorded hash")
    if inputs.law is None:
        return Window(days, inputs)
    return Window(days, inputs, reload_window(session, portfolio, inputs.law))

"""Loads the days that a period's window needs, or those of an earlier window as they stood."""

from collections.abc import Mapping
from dataclasses import replace
from datetime import date, timedelta

import numpy as np
from sqlalchemy.orm import Session

from app.records.amendments import load_amendments
from app.records.days import date_before, load_days
from app.records.discretion import rulings_for
from app.records.notes import disregarded_dates
from app.records.policy import policy_of
from app.records.terms import terms_for, under
from app.storage.tables.portfolios import Portfolio
from tailwatch.days.calendars import coverage
from tailwatch.days.columns import Days
from tailwatch.days.fields import Values
from tailwatch.days.periods import EARLIEST, Period
from tailwatch.days.portfolio import PortfolioState
from tailwatch.days.trading import LONGEST_CLOSURE, business_day_before
from tailwatch.schemas.runs import Inputs
from tailwatch.schemas.terms import Terms
from tailwatch.verdicts.eligibility import Chain
from tailwatch.verdicts.rulebooks import YEAR
from tailwatch.verdicts.windows import History, Window, history_of


class AlteredData(Exception):
    """Stored days were changed behind the service's back."""


def _reach(
    session: Session,
    portfolio: Portfolio,
    state: PortfolioState,
    end: date,
    length: int,
) -> date:
    """A day no later than the first of the `length` trading days up to `end`."""
    first, last = state.owed_span
    if state.calendar and first <= last and end >= first:
        start = business_day_before(
            state.trading_calendar, first, min(end, last), length
        )
        covered = (
            coverage(state.calendar)[0] <= start
            and min(end, last) <= coverage(state.calendar)[1]
        )
        return start if start > first and covered else date.min
    count = length + portfolio.withdrawn_days
    return date_before(
        session, portfolio.number, portfolio.revision, min(end, state.life[1]), count
    )


def load_history(
    session: Session,
    portfolio: Portfolio,
    periods: list[Period],
    terms: Terms,
    newest: Mapping[date, Values] | None = None,
    *,
    length: int | None = None,
) -> History:
    """Reads no further back than the periods reach, so the cost does not grow with the history.

    `newest` holds the days of the portfolio's last revision, which then need not be read back. `length` takes
    the place of the policy's window.
    """
    state, length = (
        under(session, portfolio, terms),
        length or policy_of(session, terms.policy_version).window,
    )
    starts = [period.start for period in periods if not period.rolling]
    if ends := [period.end for period in periods if period.rolling]:
        starts.append(
            _reach(session, portfolio, state, min(ends), max(length, YEAR) + 1)
        )  # the last row may be left out
    first, last = min(starts), max(period.end for period in periods)
    if (
        state.calendar and first > EARLIEST
    ):  # a row can be a copy of one before the period
        first -= timedelta(days=LONGEST_CLOSURE)
    days = load_days(
        session, portfolio.number, portfolio.revision - bool(newest), first, last
    )
    days |= {
        day: values for day, values in (newest or {}).items() if first <= day <= last
    }
    return replace(
        history_of(state, Days.of(days), length, first, last),
        disregarded=disregarded_dates(session, portfolio),
        amendments=load_amendments(session, portfolio, first),
        rulings=rulings_for(session, portfolio),
        whole_from=min(starts),
    )


def load_window(session: Session, portfolio: Portfolio, period: Period) -> Window:
    """Under the period's own terms."""
    return load_history(
        session, portfolio, [period], terms_for(session, portfolio, period)
    ).need(period)


def chain_of(session: Session, portfolio: Portfolio, history: History) -> Chain:
    def earlier(quarter: Period) -> Window | None:
        terms = terms_for(session, portfolio, quarter)
        return load_history(session, portfolio, [quarter], terms, length=YEAR).window(
            quarter
        )

    return Chain(history, earlier)


def reload_window(session: Session, portfolio: int, inputs: Inputs) -> Window:
    """The days of an earlier window, as they stood."""
    days = Days.of(
        load_days(session, portfolio, inputs.revision, inputs.first, inputs.last)
    )
    days = days[~days.among(inputs.idle)].including(
        np.array(inputs.unfiled, dtype="datetime64[D]")
    )
    if days.digest() != inputs.data_sha256:
        raise AlteredData(
            f"the days of {inputs.bank}/{inputs.portfolio} no longer have the recorded hash"
        )
    return Window(
        days,
        inputs,
        reload_window(session, portfolio, inputs.law) if inputs.law else None,
    )

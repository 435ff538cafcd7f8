"""The terms under which a period is judged: today's, or those that it has kept since it closed."""

from dataclasses import replace
from datetime import date

from sqlalchemy import bindparam, select
from sqlalchemy.orm import Session

from app.access import Caller
from app.records.discretion import calendar_changes
from app.records.events import record
from app.records.policy import current_policy
from app.storage.tables.portfolios import Portfolio
from app.storage.tables.verdicts import ClosedPeriod
from tailwatch.days.calendars import WEEKDAYS
from tailwatch.days.periods import Period, parse_period
from tailwatch.days.portfolio import PortfolioState
from tailwatch.schemas.policy import Policy
from tailwatch.schemas.terms import Terms

_OF_PORTFOLIO = ("rulebook", "calendar", "level", "currency")
_KEPT = select(ClosedPeriod.period, ClosedPeriod.terms).where(
    ClosedPeriod.portfolio == bindparam("portfolio"),
    ClosedPeriod.ends >= bindparam("since"),
)


def todays_terms(portfolio: Portfolio, policy: Policy, period: Period) -> Terms:
    """`due_within` needs to know which days are owed, so without a calendar it takes weekdays."""
    terms = {name: getattr(portfolio, name) for name in _OF_PORTFOLIO}
    terms["calendar"] = portfolio.calendar or (
        None if portfolio.due_within is None else WEEKDAYS
    )
    if portfolio.rulebooks:
        terms["rulebook"] = portfolio.state.rulebook_on(
            portfolio.state.last_day_of(period)
        )
    return Terms(policy_version=policy.version, **terms)


def kept_terms(
    session: Session, portfolio: Portfolio, since: date = date.min
) -> dict[str, Terms]:
    """For each closed period that ends on or after that day."""
    if portfolio.closed_periods_until is None or portfolio.closed_periods_until < since:
        return {}
    rows = session.connection().execute(
        _KEPT, {"portfolio": portfolio.number, "since": since}
    )
    return {period: Terms.model_validate(terms) for period, terms in rows}


def terms_for(session: Session, portfolio: Portfolio, period: Period) -> Terms:
    kept = kept_terms(session, portfolio, period.end).get(period.name)
    return kept or todays_terms(portfolio, current_policy(session), period)


def keep_terms(
    session: Session, portfolio: Portfolio, period: Period, terms: Terms, *, new: bool
) -> None:
    row = ClosedPeriod(
        portfolio=portfolio.number,
        period=period.name,
        ends=period.end,
        terms=terms.model_dump(),
    )
    if new:
        session.add(row)
    else:
        session.merge(row)
    portfolio.closed_periods_until = max(
        period.end, portfolio.closed_periods_until or date.min
    )


def change_terms(
    session: Session,
    caller: Caller,
    portfolio: Portfolio,
    period: Period,
    old: Terms,
    new: Terms,
    reason: str | None,
) -> None:
    keep_terms(session, portfolio, period, new, new=False)
    details = {"period": period.name, "reason": reason, "before": old, "after": new}
    record(session, "period.rerun", caller, portfolio.bank, portfolio.id, **details)


def outdated_periods(session: Session, portfolio: Portfolio) -> list[Period]:
    """The closed ones whose terms are not those that they would get today, oldest first."""
    policy, kept = current_policy(session), kept_terms(session, portfolio)
    periods = sorted(
        map(parse_period, kept), key=lambda period: (period.end, period.name)
    )
    return [
        period
        for period in periods
        if kept[period.name] != todays_terms(portfolio, policy, period)
    ]


def under(session: Session, portfolio: Portfolio, terms: Terms) -> PortfolioState:
    own = {name: getattr(terms, name) for name in _OF_PORTFOLIO}
    return replace(
        portfolio.state,
        **own,
        calendar_changes=calendar_changes(session, terms.calendar),
    )

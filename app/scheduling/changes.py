"""Decides which verdicts a change calls for, and queues their runs in the same transaction."""

import time
from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import date

from sqlalchemy import ColumnElement, bindparam, case, select, update
from sqlalchemy.orm import Session

from app.records.amendments import first_amended
from app.records.discretion import calendar_changes
from app.records.policy import current_policy, policy_of
from app.records.portfolios import locked
from app.records.terms import keep_terms, kept_terms, todays_terms
from app.records.windows import chain_of, load_history
from app.scheduling.standings import plan_run, retire, want
from app.service import Service
from app.storage.tables.portfolios import Portfolio
from app.storage.tables.runs import Lane, Run
from app.storage.tables.verdicts import Standing
from tailwatch.days.calendars import Calendar
from tailwatch.days.clock import today
from tailwatch.days.fields import Values
from tailwatch.days.lateness import last_day_due
from tailwatch.days.periods import LATEST, Period, parse_period, quarters
from tailwatch.schemas.policy import Policy
from tailwatch.verdicts.plan import Plan

MOST_PROMPT_PERIODS = 16  # a change that reaches more is bulk work, however few its rows

_AFFECTED = select(Standing).where(
    Standing.portfolio == bindparam("portfolio"), Standing.ends >= bindparam("since")
)


@dataclass(frozen=True)
class Change:
    portfolio: Portfolio  # locked by the caller
    since: date  # no period that ends before this day is affected
    bulk: bool = False  # a backfill or the like, which gives way to daily work
    days: Mapping[date, Values] | None = None  # those of the newest revision, if the caller has them at hand
    anew: Collection[str] = ()  # periods to run even if their days are as they were


def schedule(service: Service, session: Session, changes: Sequence[Change]) -> list[Run]:
    """Queue `latest`, each quarter, and each period asked for earlier, if what it rests on has changed."""
    session.flush()
    policy = current_policy(session)
    planned = [each for change in changes for each in _plan(session, change, policy)]
    want(service, session, planned)
    return [run for run, _ in planned]


def _plan(session: Session, change: Change, policy: Policy) -> Iterator[tuple[Run, Standing | None]]:
    portfolio = change.portfolio
    since = min(change.since, follow_clock(session, portfolio) or date.max, portfolio.replan_from or date.max)
    portfolio.replan_from = None
    if (portfolio.sent_until or date.min) < (portfolio.first_date or date.min):
        since = date.min  # its first days may have been owed from earlier
    oldest, newest = portfolio.state.owed_span
    if since < oldest:  # a quarter that has lost its days may still have a verdict
        oldest = min(oldest, first_amended(session, portfolio) or date.max)
    spanned = quarters(max(since, oldest), max(newest, portfolio.amended_until or date.min))
    affected = session.scalars(_AFFECTED, {"portfolio": portfolio.number, "since": since})
    standings = {standing.period: standing for standing in affected}
    periods = {LATEST, *spanned, *map(parse_period, standings)}
    kept, chain = kept_terms(session, portfolio, since), None
    by_terms = defaultdict(list)
    for period in sorted(periods, key=lambda period: (period.end, period.name), reverse=True):
        by_terms[kept.get(period.name) or todays_terms(portfolio, policy, period)].append(period)
    for terms, group in by_terms.items():
        history = load_history(session, portfolio, group, terms, change.days)
        plan = Plan(policy=policy_of(session, terms.policy_version))
        for period in group:
            window, standing = history.window(period), standings.get(period.name)
            if period is LATEST:
                portfolio.sent_until = history.sent_until
            if window is None:
                if standing:
                    retire(session, portfolio, standing)
                continue
            if closes := period.name not in kept and history.is_closed(period):
                keep_terms(session, portfolio, period, terms, new=True)
            chain = chain or chain_of(session, portfolio, history)
            window = chain.completed(window)
            if (
                standing is None
                or standing.basis != window.inputs.basis()
                or closes
                or period.name in change.anew
            ):
                run = plan_run(portfolio, period, window.inputs, plan)
                run.lane = _lane(change.bulk or len(periods) > MOST_PROMPT_PERIODS, period, newest)
                yield run, standing


def follow_clock(session: Session, portfolio: Portfolio) -> date | None:
    """Bring `due_until` up to today. If that changes which days are missing, returns where that begins."""

    def reach() -> date:
        return min(
            max(portfolio.sent_until or date.min, portfolio.due_until or date.min),
            portfolio.closed or date.max,
        )

    before, within = reach(), portfolio.due_within
    portfolio.due_checked = None if within is None else today()
    calendar = Calendar.of(portfolio.calendar, calendar_changes(session, portfolio.calendar))
    portfolio.due_until = None if within is None else last_day_due(calendar, within, today())
    return None if reach() == before else min(before, reach())


def advance_clock(service: Service) -> None:
    """Once a day for each portfolio with `due_within`, days that have fallen due become missing ones."""
    behind = select(Portfolio).where((Portfolio.due_checked < today()) | (Portfolio.due_checked > today()))
    while True:
        with service.db.read() as session:
            if session.scalar(behind.limit(1)) is None:
                return
        with service.db.write() as session:
            portfolios = session.scalars(locked(behind).limit(50)).all()
            changes = [Change(each, since) for each in portfolios if (since := follow_clock(session, each))]
            schedule(service, session, changes)


def _lane(bulk: bool, period: Period, newest: date) -> Lane:
    if bulk:
        return Lane.PROMPT if period is LATEST else Lane.BULK
    return Lane.DAILY if period.rolling and period.end >= newest else Lane.PROMPT


def mark_for_replanning(session: Session, which: ColumnElement[bool], since: date) -> int:
    """For a decision that reaches too many portfolios to plan at once.

    Their verdicts are stale from now on.
    """
    numbers = session.scalars(
        locked(select(Portfolio).where(which)).with_only_columns(Portfolio.number)
    ).all()
    earlier = case((Portfolio.replan_from < since, Portfolio.replan_from), else_=since)
    session.connection().execute(update(Portfolio).where(which).values(replan_from=earlier))
    return len(numbers)


def replan_marked(service: Service, seconds: float) -> None:
    """For about so long, in short transactions, so that submissions go on."""
    marked, deadline = select(Portfolio).where(Portfolio.replan_from.is_not(None)), time.monotonic() + seconds
    while time.monotonic() < deadline:
        with service.db.read() as session:
            if not (numbers := session.scalars(marked.with_only_columns(Portfolio.number).limit(5)).all()):
                return
        with service.db.write() as session:
            portfolios = session.scalars(locked(marked.where(Portfolio.number.in_(numbers)))).all()
            schedule(service, session, [Change(each, date.max, bulk=True) for each in portfolios])


def recompute_latest(service: Service) -> None:
    """In short transactions, so that submissions go on. Repeating it picks up where it was interrupted."""
    after = 0
    while True:
        with service.db.write() as session:
            portfolios = session.scalars(
                locked(select(Portfolio).where(Portfolio.number > after)).limit(50)
            ).all()
            version, changes = current_policy(session).version, []
            for portfolio in portfolios:
                standing = session.get(Standing, (portfolio.number, LATEST.name))
                if standing and session.get_one(Run, standing.wanted).request["policy"]["version"] != version:
                    changes.append(Change(portfolio, date.max, bulk=True, anew=[LATEST.name]))
            for run in schedule(service, session, changes):
                run.lane = Lane.BULK
        if not portfolios:
            return
        after = portfolios[-1].number

"""Decides which verdicts a change calls for, and queues their runs in the same transaction."""

import math
from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import date

from sqlalchemy import ColumnElement, bindparam, case, select, update
from sqlalchemy.orm import Session

from app.records.amendments import first_amended
from app.records.cases import follow_register
from app.records.discretion import calendar_changes
from app.records.policy import current_policy, policy_of
from app.records.portfolios import in_batches, locked
from app.records.terms import keep_terms, kept_terms, todays_terms
from app.records.windows import chain_of, load_history
from app.scheduling.deadlines import await_next_day
from app.scheduling.standings import plan_run, retire, want
from app.service import Service
from app.storage.tables.portfolios import Portfolio
from app.storage.tables.runs import Lane, Run
from app.storage.tables.verdicts import CurrentVerdict
from tailwatch.days.calendars import Calendar
from tailwatch.days.clock import today
from tailwatch.days.fields import Values
from tailwatch.days.lateness import last_day_due
from tailwatch.days.periods import LATEST, Period, parse_period, quarters
from tailwatch.schemas.policy import Policy
from tailwatch.verdicts.plan import Plan

MOST_PROMPT_PERIODS = (
    16  # a change that reaches more is bulk work, however few its rows
)
ONLY_LATEST = date(9999, 1, 1)  # no other period ends as late

_AFFECTED = select(CurrentVerdict).where(
    CurrentVerdict.portfolio == bindparam("portfolio"),
    CurrentVerdict.ends >= bindparam("since"),
)


@dataclass(frozen=True)
class Change:
    portfolio: Portfolio  # locked by the caller
    since: date  # no period that ends before this day is affected
    bulk: bool = False  # a backfill or the like, which gives way to daily work
    days: Mapping[date, Values] | None = (
        None  # those of the newest revision, if the caller has them at hand
    )
    anew: Collection[str] = ()  # periods to run even if their days are as they were


def schedule(
    service: Service, session: Session, changes: Sequence[Change]
) -> list[Run]:
    """Queue `latest`, each quarter, and each period asked for earlier, if what it rests on has changed."""
    if (
        session.new
        or session.deleted
        or not all(isinstance(each, Portfolio) for each in session.dirty)
    ):
        session.flush()  # planning reads all else from the database, and changes the portfolios again
    policy = current_policy(session)
    planned = [each for change in changes for each in _plan(session, change, policy)]
    want(service, session, planned)
    return [run for run, _ in planned]


def _plan(
    session: Session, change: Change, policy: Policy
) -> Iterator[tuple[Run, CurrentVerdict | None]]:
    portfolio = change.portfolio
    since = min(
        change.since,
        follow_clock(session, portfolio) or date.max,
        portfolio.replan_from or date.max,
    )
    portfolio.replan_from = None
    if (portfolio.sent_until or date.min) < (portfolio.first_date or date.min):
        since = date.min  # its first days may have been owed from earlier
    oldest, newest = portfolio.state.owed_span
    if since < oldest:  # a quarter that has lost its days may still have a verdict
        oldest = min(oldest, first_amended(session, portfolio) or date.max)
    spanned = quarters(
        max(since, oldest), max(newest, portfolio.amended_until or date.min)
    )
    affected = session.scalars(
        _AFFECTED, {"portfolio": portfolio.number, "since": since}
    )
    standings = {standing.period: standing for standing in affected}
    periods = {LATEST, *spanned, *map(parse_period, standings)}
    kept, chain = kept_terms(session, portfolio, since), None
    by_terms = defaultdict(list)
    for period in sorted(
        periods, key=lambda period: (period.end, period.name), reverse=True
    ):
        by_terms[
            kept.get(period.name) or todays_terms(portfolio, policy, period)
        ].append(period)
    for terms, group in by_terms.items():
        history = load_history(session, portfolio, group, terms, change.days)
        plan = Plan(policy=policy_of(session, terms.policy_version))
        for period in group:
            window, standing = history.window(period), standings.get(period.name)
            if period is LATEST:
                portfolio.sent_until = history.sent_until
                await_next_day(session, portfolio)
                follow_register(session, portfolio, history, window, since)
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
                run.lane = _lane(
                    change.bulk or len(periods) > MOST_PROMPT_PERIODS, period, newest
                )
                run.lane = Lane.BULK if since == ONLY_LATEST else run.lane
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
    calendar = Calendar.of(
        portfolio.calendar, calendar_changes(session, portfolio.calendar)
    )
    portfolio.due_until = (
        None if within is None else last_day_due(calendar, within, today())
    )
    return None if reach() == before else min(before, reach())


def advance_clock(service: Service) -> None:
    """Once a day for each portfolio with `due_within`, days that have fallen due become missing ones."""

    def advance(session: Session, portfolios: Sequence[Portfolio]) -> None:
        changes = [
            Change(each, since)
            for each in portfolios
            if (since := follow_clock(session, each))
        ]
        schedule(service, session, changes)

    in_batches(
        service,
        (Portfolio.due_checked < today()) | (Portfolio.due_checked > today()),
        advance,
        math.inf,
    )


def _lane(bulk: bool, period: Period, newest: date) -> Lane:
    if bulk:
        return Lane.PROMPT if period is LATEST else Lane.BULK
    return Lane.DAILY if period.rolling and period.end >= newest else Lane.PROMPT


def mark_for_replanning(
    session: Session, which: ColumnElement[bool], since: date
) -> int:
    """For a decision that reaches too many portfolios to plan at once.

    Their verdicts are stale from now on.
    """
    numbers = session.scalars(
        locked(select(Portfolio).where(which)).with_only_columns(Portfolio.number)
    ).all()
    earlier = case((Portfolio.replan_from < since, Portfolio.replan_from), else_=since)
    session.connection().execute(
        update(Portfolio).where(which).values(replan_from=earlier)
    )
    return len(numbers)


def replan_marked(service: Service, seconds: float) -> None:
    """Those that changed last go first, since someone may be waiting for the verdict on a new day."""

    def replan(session: Session, portfolios: Sequence[Portfolio]) -> None:
        schedule(
            service, session, [Change(each, date.max, bulk=True) for each in portfolios]
        )

    newest_run = select(CurrentVerdict.wanted).filter_by(
        portfolio=Portfolio.number, period=LATEST.name
    )
    order = newest_run.scalar_subquery().desc().nulls_last()
    in_batches(service, Portfolio.replan_from.is_not(None), replan, seconds, 5, order)


def outdate_latest(session: Session, version: int) -> None:
    """Every `latest` that rests on another policy is stale from now on, and `replan_marked` runs it again."""
    outdated = select(CurrentVerdict.portfolio).join(
        Run, Run.number == CurrentVerdict.wanted
    )
    outdated = outdated.where(
        CurrentVerdict.period == LATEST.name,
        Run.request[("policy", "version")].as_integer() != version,
    )
    mark_for_replanning(session, Portfolio.number.in_(outdated), ONLY_LATEST)
    session.connection().execute(
        update(CurrentVerdict)
        .where(
            CurrentVerdict.period == LATEST.name,
            CurrentVerdict.portfolio.in_(outdated.correlate(None)),
        )
        .values(basis="")
    )

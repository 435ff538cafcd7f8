"""Decides which verdicts a change calls for, and queues their runs in the same transaction."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import date

from sqlalchemy import bindparam, select
from sqlalchemy.orm import Session

from app.records.amendments import first_amended
from app.records.policy import current_policy, policy_of
from app.records.portfolios import locked
from app.records.terms import keep_terms, kept_terms, todays_terms
from app.records.windows import load_history, load_window
from app.scheduling.standings import plan_run, retire, want
from app.service import Service
from app.storage.tables.portfolios import Portfolio
from app.storage.tables.runs import Lane, Run
from app.storage.tables.verdicts import Standing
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


def schedule(service: Service, session: Session, changes: Sequence[Change]) -> list[Run]:
    """Queue `latest`, each quarter, and each period asked for earlier, if what it rests on has changed."""
    session.flush()
    policy = current_policy(session)
    planned = [each for change in changes for each in _plan(session, change, policy)]
    want(service, session, planned)
    return [run for run, _ in planned]


def _plan(session: Session, change: Change, policy: Policy) -> Iterator[tuple[Run, Standing | None]]:
    portfolio = change.portfolio
    since = min(change.since, follow_clock(portfolio) or date.max)
    oldest, newest = portfolio.state.owed_span
    if since < oldest:  # a quarter that has lost its days may still have a verdict
        oldest = min(oldest, first_amended(session, portfolio) or date.max)
    spanned = quarters(max(since, oldest), max(newest, portfolio.amended_until or date.min))
    affected = session.scalars(_AFFECTED, {"portfolio": portfolio.number, "since": since})
    standings = {standing.period: standing for standing in affected}
    periods = {LATEST, *spanned, *map(parse_period, standings)}
    kept, todays = kept_terms(session, portfolio, since), todays_terms(portfolio, policy)
    by_terms = defaultdict(list)
    for period in sorted(periods, key=lambda period: (period.end, period.name), reverse=True):
        by_terms[kept.get(period.name, todays)].append(period)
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
            if standing is None or standing.basis != window.inputs.basis() or closes:
                run = plan_run(portfolio, period, window.inputs, plan)
                run.lane = _lane(change.bulk or len(periods) > MOST_PROMPT_PERIODS, period, newest)
                yield run, standing


def follow_clock(portfolio: Portfolio) -> date | None:
    """Bring `due_until` up to today. If that changes which days are missing, returns where that begins."""

    def reach() -> date:
        return min(
            max(portfolio.sent_until or date.min, portfolio.due_until or date.min),
            portfolio.closed or date.max,
        )

    before, within = reach(), portfolio.due_within
    portfolio.due_checked = None if within is None else today()
    portfolio.due_until = None if within is None else last_day_due(portfolio.calendar, within, today())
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
            changes = [Change(each, since) for each in portfolios if (since := follow_clock(each))]
            schedule(service, session, changes)


def _lane(bulk: bool, period: Period, newest: date) -> Lane:
    if bulk:
        return Lane.PROMPT if period is LATEST else Lane.BULK
    return Lane.DAILY if period.rolling and period.end >= newest else Lane.PROMPT


def recompute_latest(service: Service) -> None:
    """In short transactions, so that submissions go on. Repeating it picks up where it was interrupted."""
    after = 0
    while True:
        with service.db.write() as session:
            batch = select(Portfolio).where(Portfolio.number > after, Portfolio.revision > 0)
            portfolios = session.scalars(locked(batch).limit(50)).all()
            policy, planned = current_policy(session), []
            for portfolio in portfolios:
                standing = session.get(Standing, (portfolio.number, LATEST.name))
                if (
                    standing
                    and session.get_one(Run, standing.wanted).request["policy"]["version"] != policy.version
                ):
                    window = load_window(session, portfolio, LATEST)
                    run = plan_run(portfolio, LATEST, window.inputs, Plan(policy=policy))
                    run.lane = Lane.BULK
                    planned.append((run, standing))
            want(service, session, planned)
        if not portfolios:
            return
        after = portfolios[-1].number

"""Decides which verdicts a change calls for, and queues their runs in the same transaction."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date

from sqlalchemy import bindparam, select
from sqlalchemy.orm import Session

from app.policy.service import current_policy
from app.runs.plan import plan_run
from app.runs.queue import demote, enqueue
from app.service import Service
from app.storage.tables.portfolios import Portfolio
from app.storage.tables.runs import Lane, Run
from app.storage.tables.verdicts import Standing
from app.verdicts.windows import load_history
from tailwatch.days.fields import Values
from tailwatch.days.periods import LATEST, Period, parse_period, quarters
from tailwatch.verdicts.plan import Plan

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
    planned: list[tuple[Run, Standing | None]] = []
    for change in changes:
        portfolio, newest = change.portfolio, change.portfolio.last_date or change.since
        affected = session.scalars(_AFFECTED, {"portfolio": portfolio.number, "since": change.since})
        standings = {standing.period: standing for standing in affected}
        periods = {LATEST, *quarters(change.since, newest), *map(parse_period, standings)}
        history = load_history(session, portfolio, list(periods), policy.window, change.days)
        for period in sorted(periods, key=lambda period: (period.end, period.name), reverse=True):
            window, standing = history.window(period), standings.get(period.name)
            if window is None:
                if standing:  # a change of calendar has emptied the period; its history stays
                    session.delete(standing)
            elif standing is None or standing.basis != window.inputs.basis():
                run = plan_run(portfolio, period, window.inputs, Plan(policy=policy))
                run.lane = _lane(change, period, newest)
                planned.append((run, standing))
    want(service, session, planned)
    return [run for run, _ in planned]


def _lane(change: Change, period: Period, newest: date) -> Lane:
    if change.bulk:
        return Lane.PROMPT if period is LATEST else Lane.BULK
    return Lane.DAILY if period.rolling and period.end >= newest else Lane.PROMPT


def want(service: Service, session: Session, planned: Sequence[tuple[Run, Standing | None]]) -> None:
    """Queue each run, and make it the one that its period waits for."""
    demote(session, [old.wanted for _, old in planned if old and old.wanted != old.shown])
    enqueue(service, session, [run for run, _ in planned])
    for run, standing in planned:
        if standing is None:
            standing = Standing(portfolio=run.portfolio, period=run.period, ends=parse_period(run.period).end)
            session.add(standing)
        standing.wanted, standing.basis = run.number, run.basis

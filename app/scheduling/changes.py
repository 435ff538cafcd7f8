"""Decides which verdicts a change calls for, and queues their runs in the same transaction."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date

from sqlalchemy import bindparam, select
from sqlalchemy.orm import Session

from app.records.policy import current_policy
from app.records.portfolios import locked
from app.records.windows import load_history, load_window
from app.scheduling.standings import plan_run, want
from app.service import Service
from app.storage.tables.portfolios import Portfolio
from app.storage.tables.runs import Lane, Run
from app.storage.tables.verdicts import Standing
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
                    window = load_window(session, portfolio, LATEST, policy.window)
                    run = plan_run(portfolio, LATEST, window.inputs, Plan(policy=policy))
                    run.lane = Lane.BULK
                    planned.append((run, standing))
            want(service, session, planned)
        if not portfolios:
            return
        after = portfolios[-1].number

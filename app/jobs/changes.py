"""Follows a change to a portfolio: queues its runs and refreshes its derived rows."""

from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass
from datetime import date

from sqlalchemy.orm import Session

from app.derived.storing import refresh
from app.jobs.planning import Planned, basis_of, plan_run, want, wanted_runs
from app.jobs.showing import retire
from app.records.decisions import unfollowed_notices, wide_decisions
from app.records.loading import load_record, settings_of
from app.records.terms import drop_terms, keep_terms
from app.service import Service
from app.storage.tables.portfolios import Portfolio
from app.storage.tables.runs import Lane, Run
from tailwatch.days.fields import Values
from tailwatch.days.periods import LATEST, Period, parse_period
from tailwatch.verdicts.plan import Plan
from tailwatch.verdicts.record import PortfolioRecord, by_end

MOST_PROMPT_PERIODS = 16  # a change that reaches more is bulk work, however small


@dataclass(frozen=True)
class Change:
    """What a change may do to a portfolio's verdicts."""

    since: date | None = None  # it reaches the periods that end on or after this day
    bulk: bool = False  # a backfill or the like, which gives way to daily work
    anew: Collection[str] = ()  # periods to run even if all is as it was


MOVES_NO_VERDICT = Change()  # such as a note. The clock or a notice still may
EVERY_VERDICT = Change(date.min, bulk=True)


def follow(
    service: Service,
    session: Session,
    portfolio: Portfolio,
    change: Change = MOVES_NO_VERDICT,
    values: Mapping[date, Values] | None = None,
) -> list[Run]:
    """Bring a locked portfolio up to date after any change, and return the new runs.

    It also follows the clock, and any decision that reached many portfolios. A caller
    that has all the portfolio's days at hand passes them as `values`.
    """
    session.flush()
    record = load_record(session, portfolio, values)
    starts = list(_other_starts(session, portfolio, record))
    if change.since:
        starts.append(change.since)
    runs = []
    if starts:
        since = first_reached(min(starts), record)
        runs = _plan(service, session, portfolio, record, since, change)
    refresh(session, portfolio, record)
    portfolio.followed_on = record.today
    portfolio.followed_notice = wide_decisions(session).newest_notice
    return runs


def first_reached(since: date | None, record: PortfolioRecord) -> date:
    """Return the day on or after which a period must end to be planned again.

    Whatever `since` says, a change reaches the periods that are still open. A day that
    closes after a quarter, for example, moves the date on which that quarter falls due.
    """
    open_from = record.portfolio.sent_until or date.min
    return min(since or open_from, open_from)


def _other_starts(
    session: Session, portfolio: Portfolio, record: PortfolioRecord
) -> Iterator[date]:
    """Yield where the notices, the clock and reopened periods each begin to matter."""
    state = record.portfolio
    for since in unfollowed_notices(session, portfolio):
        yield first_reached(since, record)
    was_due_until = settings_of(session, portfolio, portfolio.followed_on).due_until
    if was_due_until and state.due_until and was_due_until != state.due_until:
        yield min(was_due_until, state.due_until)
    for period in record.reopened_periods():
        yield period.end


def _plan(
    service: Service,
    session: Session,
    portfolio: Portfolio,
    record: PortfolioRecord,
    since: date,
    change: Change,
) -> list[Run]:
    """Queue a run for each period from `since` on whose verdict is out of date."""
    for period in record.reopened_periods():
        drop_terms(session, portfolio, period)
    wanted = wanted_runs(session, portfolio)
    known = {LATEST, *record.quarters(), *map(parse_period, wanted)}
    periods = [period for period in known if period.end >= since]
    is_bulk = change.bulk or len(periods) > MOST_PROMPT_PERIODS
    planned = []
    closing = {}
    for period in sorted(periods, key=by_end, reverse=True):
        earlier = wanted.get(period.name)
        window = record.window(period)
        if window is None:
            if earlier:
                retire(session, portfolio, period, earlier.run)
            continue
        terms = record.terms_for(period)
        if record.is_closed(period) and not record.keeps_its_terms(period):
            closing[period] = terms
        basis = basis_of(record, period, window)
        if earlier and earlier.basis == basis and period.name not in change.anew:
            continue
        plan = Plan(policy=record.policy_of(terms))
        run = plan_run(portfolio, period, window.inputs, plan)
        run.lane = _lane(record, period, is_bulk)
        planned.append(Planned(run, basis, earlier))
    keep_terms(session, portfolio, closing)
    want(service, session, planned)
    return [each.run for each in planned]


def _lane(record: PortfolioRecord, period: Period, is_bulk: bool) -> Lane:
    """Return the lane of the queue in which the period's run waits."""
    if is_bulk and period is LATEST:
        return Lane.PROMPT
    if is_bulk:
        return Lane.BULK
    newest_day = record.portfolio.owed_span[1]
    if period.rolling and period.end >= newest_day:
        return Lane.DAILY
    return Lane.PROMPT

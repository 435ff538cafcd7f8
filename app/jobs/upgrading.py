"""The last step of every upgrade, once the migrations have changed the schema."""

from datetime import date

from sqlalchemy import select
from sqlalchemy.orm import Session

from app.derived.rebuilding import rebuild_portfolio
from app.derived.verdict_columns import update_current
from app.jobs.planning import basis_of, wanted_runs
from app.records.decisions import unfollowed_notices
from app.records.loading import load_record
from app.storage.tables.portfolios import Portfolio
from tailwatch.days.periods import parse_period


def finish_upgrade(session: Session) -> None:
    """Rebuild the derived tables, and let each closed period keep its verdict."""
    for number in session.scalars(select(Portfolio.number)).all():
        portfolio = session.get_one(Portfolio, number)
        rebuild_portfolio(session, portfolio)
        _adopt_closed_verdicts(session, portfolio)


def _adopt_closed_verdicts(session: Session, portfolio: Portfolio) -> None:
    """Note what each closed period rests on, as this version describes it.

    An earlier version described the same days in another way. Left so, any change to
    the portfolio would look like a change to the period, and judge it again.
    """
    record = load_record(session, portfolio, today=portfolio.followed_on)
    notices = filter(None, unfollowed_notices(session, portfolio))
    awaited_from = min(notices, default=date.max)  # a decision may move these
    for name in wanted_runs(session, portfolio):
        period = parse_period(name)
        if period.end >= awaited_from or not record.keeps_its_terms(period):
            continue
        window = record.window(period)
        if window is not None:
            basis = basis_of(record, period, window)
            update_current(session, portfolio, name, {"basis": basis})

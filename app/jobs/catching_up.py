"""Makes portfolios follow what nobody did to them alone: the clock, and notices."""

import logging
import time

from sqlalchemy import ColumnElement, exists, select

from app.jobs.changes import MOVES_NO_VERDICT, Change, follow
from app.records.decisions import IS_UNFOLLOWED
from app.records.portfolios import locked
from app.service import Service
from app.storage.database import OUTAGES
from app.storage.tables.portfolios import Portfolio
from app.storage.tables.verdicts import CurrentVerdict
from tailwatch.days.clock import today
from tailwatch.days.periods import LATEST

SECONDS_AT_ONCE = 2.0  # a request plans for so long, and leaves the rest to upkeep

HAS_A_NOTICE = exists().where(IS_UNFOLLOWED).correlate(Portfolio)
_NEWEST_RUN = select(CurrentVerdict.wanted).filter_by(
    portfolio=Portfolio.number, period=LATEST.name
)

log = logging.getLogger(__name__)


def follow_notices(service: Service, seconds: float) -> None:
    """Plan the portfolios that a ruling, a calendar or the policy has reached.

    Those that changed last go first, since someone may be waiting for their verdict.
    """
    newest_first = _NEWEST_RUN.scalar_subquery().desc().nulls_last()
    _follow_all(service, HAS_A_NOTICE, newest_first, Change(bulk=True), seconds)


def follow_clock(service: Service, seconds: float) -> None:
    """Refresh each portfolio once a day, first those whose days can fall due."""
    is_behind = Portfolio.followed_on != today()
    by_deadline = Portfolio.due_within.asc().nulls_last()
    _follow_all(service, is_behind, by_deadline, MOVES_NO_VERDICT, seconds)


def _follow_all(
    service: Service,
    which: ColumnElement[bool],
    order: ColumnElement[int] | ColumnElement[int | None],
    change: Change,
    seconds: float,
) -> None:
    """Bring the portfolios that match `which` up to date, for at most `seconds`.

    Each has a transaction of its own, so that submissions never wait long.
    """
    stop_at = time.monotonic() + seconds
    with service.db.read() as session:
        query = select(Portfolio.number).where(which).order_by(order)
        numbers = session.scalars(query).all()
    for number in numbers:
        if time.monotonic() > stop_at:
            return
        try:
            with service.db.write() as session:
                one = locked(select(Portfolio).where(Portfolio.number == number, which))
                portfolio = session.scalar(one)
                if portfolio:  # unless another process was quicker
                    follow(service, session, portfolio, change)
        except OUTAGES:
            raise
        except Exception:  # one portfolio's fault must not hold up all the others
            log.exception("portfolio %d could not be brought up to date", number)

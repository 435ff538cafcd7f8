"""The standing comparison of a portfolio with its challengers.

It is worked out when it is read, so it needs no run and is never stale.
"""

from sqlalchemy import select
from sqlalchemy.orm import Session

from app.records.challengers import challengers_of
from app.records.days import load_days
from app.records.loading import load_record, settings_of
from app.storage.tables.portfolios import Portfolio
from tailwatch.days.columns import Days
from tailwatch.days.periods import Period
from tailwatch.schemas.models import Challenge, Comparison
from tailwatch.verdicts.challenges import challenge_of
from tailwatch.verdicts.windows import Window


def comparison_of(session: Session, portfolio: Portfolio, period: Period) -> Comparison:
    """Compare a challenger with what it challenges, or another with its challengers."""
    if portfolio.challenger_of:
        query = select(Portfolio).filter_by(
            bank=portfolio.bank, id=portfolio.challenger_of
        )
        challenged = session.scalars(query).one()
        challengers = [portfolio]
    else:
        challenged = portfolio
        challengers = list(challengers_of(session, portfolio.bank, portfolio.id))
    challenges = []
    if challengers:
        window = load_record(session, challenged).window(period)
        challenges = [
            _challenge(session, challenged, window, each) for each in challengers
        ]
    return Comparison(
        bank=portfolio.bank,
        challenged=challenged.id,
        period=period.name,
        challengers=challenges,
    )


def _challenge(
    session: Session,
    challenged: Portfolio,
    window: Window | None,
    challenger: Portfolio,
) -> Challenge:
    """Return how one challenger does on the challenged portfolio's window."""
    if window is None:
        summary = f"{challenged.id} has no day in this period."
        return Challenge(challenger=challenger.id, summary=summary)
    opened, closed = settings_of(session, challenger).life
    first = max(window.days.first, opened)
    last = min(window.days.last, closed)
    values = load_days(session, challenger.number, challenger.revision, first, last)
    return challenge_of(challenged.id, window.days, challenger.id, Days.of(values))

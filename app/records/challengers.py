"""Which portfolios challenge another, and which may."""

from collections.abc import Sequence

from sqlalchemy import select
from sqlalchemy.orm import Session

from app.storage.tables.portfolios import Portfolio
from tailwatch.problems import Fault, Invalid

MOST_CHALLENGERS = 20  # of one portfolio, whose page compares it with each


def challengers_of(session: Session, bank: str, name: str) -> Sequence[Portfolio]:
    """Return the portfolios that challenge this one, by id."""
    query = select(Portfolio).filter_by(bank=bank, challenger_of=name)
    return session.scalars(query.order_by(Portfolio.id)).all()


def check_challenge(
    session: Session, bank: str, name: str, challenged: str | None
) -> None:
    """Raise `Invalid` if a portfolio may not become a challenger of `challenged`.

    Take `lock_names` first, so that two portfolios cannot come to challenge each other.
    """
    if challenged is None:
        return
    message = _obstacle(session, bank, name, challenged)
    if message:
        raise Invalid(message, [Fault(field="challenger_of", message=message)])


def _obstacle(session: Session, bank: str, name: str, challenged: str) -> str | None:
    """Return why a portfolio may not challenge another, or None if it may."""
    if challenged == name:
        return f"{name!r} cannot challenge itself."
    other = session.scalar(select(Portfolio).filter_by(bank=bank, id=challenged))
    if other is None:
        return f"The bank has no portfolio {challenged!r} to challenge."
    if other.challenger_of:
        return (
            f"{challenged!r} is itself a challenger of {other.challenger_of!r}, "
            "so it cannot be challenged."
        )
    own = challengers_of(session, bank, name)
    if own:
        return (
            f"{name!r} cannot become a challenger while {own[0].id!r} challenges it. "
            "Change that portfolio first."
        )
    if len(challengers_of(session, bank, challenged)) >= MOST_CHALLENGERS:
        return (
            f"{challenged!r} has {MOST_CHALLENGERS} challengers, and can have no more."
        )
    return None

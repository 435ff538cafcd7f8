"""Adding a revision's days, and reading days as they stood at a revision."""

from collections.abc import Mapping, Sequence
from datetime import date, datetime

from pydantic_core import from_json, to_json
from sqlalchemy import Text, bindparam, cast, func, select
from sqlalchemy.orm import Session

from app.storage.database import insert_rows
from app.storage.tables.observations import Day, Revision
from tailwatch.days.capital import backtested, without_capital
from tailwatch.days.fields import Values

WITHDRAWN = '{"withdrawn":true}'  # stands in place of a day's values
Versions = Sequence[tuple[date, str]]  # each has a date, and its values as JSON

_KNOWN = (
    Day.portfolio == bindparam("portfolio"),
    Day.revision <= bindparam("revision"),
    Day.date.between(bindparam("first"), bindparam("last")),
)
_DAYS = (
    select(Day.date, cast(Day.values, Text))
    .where(*_KNOWN)
    .order_by(Day.date, Day.revision)
)


def add_days(
    session: Session, portfolio: int, revision: int, days: Mapping[date, Values | None]
) -> None:
    """Store these days under a new revision. Values of None withdraw a day."""
    rows = []
    for day, values in days.items():
        text = WITHDRAWN
        if values is not None:
            text = to_json(values).decode()
        rows.append((portfolio, revision, day.isoformat(), text))
    insert_rows(session, "days", ("portfolio", "revision", "date", "fields"), rows)


def load_days(
    session: Session,
    portfolio: int,
    revision: int,
    first: date = date.min,
    last: date = date.max,
) -> dict[date, Values]:
    """Return the days as they stood at a revision, oldest first.

    They include their capital figures, and the days that hold nothing else.
    """
    return _standing(_versions(session, portfolio, revision, first, last))


def load_days_and_withdrawn(
    session: Session,
    portfolio: int,
    revision: int,
    first: date = date.min,
    last: date = date.max,
) -> tuple[dict[date, Values], set[date]]:
    """Return the days that stood at a revision, and the dates of those withdrawn.

    A day is withdrawn if it was once backtested and is no longer, whatever became of
    its capital figures.
    """
    versions = _versions(session, portfolio, revision, first, last)
    days = _standing(versions)
    tested = without_capital(days)
    withdrawn = {
        day for day, text in versions if day not in tested and _is_backtested(text)
    }
    return days, withdrawn


def _versions(
    session: Session, portfolio: int, revision: int, first: date, last: date
) -> Versions:
    """Return every version of each day up to a revision, oldest first."""
    bounds = {
        "portfolio": portfolio,
        "revision": revision,
        "first": first,
        "last": last,
    }
    return session.connection().execute(_DAYS, bounds).all()


def _standing(versions: Versions) -> dict[date, Values]:
    """Return the values of each day's last version, unless that withdraws it."""
    texts = dict(versions)
    standing = {day: text for day, text in texts.items() if text != WITHDRAWN}
    parsed = from_json(f"[{','.join(standing.values())}]")  # far quicker all at once
    return dict(zip(standing, parsed, strict=True))


def _is_backtested(text: str) -> bool:
    """Return whether a stored version of a day is one that a backtest sees."""
    return text != WITHDRAWN and backtested(from_json(text)) is not None


def changed_days(
    session: Session,
    portfolio: int,
    revision: int,
    after: date = date.min,
    most: int | None = None,
) -> dict[date, tuple[Values | None, Values | None]]:
    """Return the days that one revision wrote, each with its values before and after.

    They are in date order. `after` and `most` choose a page of them.
    """
    wrote = select(Day.date).where(
        Day.portfolio == portfolio, Day.revision == revision, Day.date > after
    )
    dates = session.scalars(wrote.order_by(Day.date).limit(most)).all()
    if not dates:
        return {}
    old = load_days(session, portfolio, revision - 1, dates[0], dates[-1])
    new = load_days(session, portfolio, revision, dates[0], dates[-1])
    return {day: (old.get(day), new.get(day)) for day in dates}


def dates_written(session: Session, portfolio: int, submission: str) -> set[date]:
    """Return the days of a portfolio that one submission or withdrawal changed."""
    revision = select(Revision.revision).filter_by(
        portfolio=portfolio, submission=submission
    )
    query = select(Day.date).filter_by(
        portfolio=portfolio, revision=revision.scalar_subquery()
    )
    return set(session.scalars(query))


def revision_at(session: Session, portfolio: int, moment: datetime) -> int:
    """Return the revision that a portfolio had at that time, or 0 if it had none."""
    latest = select(func.max(Revision.revision)).where(
        Revision.portfolio == portfolio, Revision.at <= moment
    )
    return session.scalar(latest) or 0

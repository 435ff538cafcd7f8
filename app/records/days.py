"""Adding a revision's days, and reading days as they stood at a revision."""

from collections.abc import Mapping
from datetime import date, datetime

from pydantic_core import from_json, to_json
from sqlalchemy import Text, bindparam, cast, func, select
from sqlalchemy.orm import Session

from app.storage.database import insert_rows
from app.storage.tables.observations import Day, Revision
from tailwatch.days.fields import Values

WITHDRAWN = '{"withdrawn":true}'  # stands in place of a day's values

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
_DATES = select(Day.date).where(*_KNOWN).distinct().offset(bindparam("skip")).limit(1)
_FORWARDS, _BACKWARDS = _DATES.order_by(Day.date), _DATES.order_by(Day.date.desc())


def add_days(
    session: Session, portfolio: int, revision: int, days: Mapping[date, Values | None]
) -> None:
    """None withdraws a day."""
    rows = [
        (
            portfolio,
            revision,
            day.isoformat(),
            WITHDRAWN if values is None else to_json(values).decode(),
        )
        for day, values in days.items()
    ]
    insert_rows(session, "days", ("portfolio", "revision", "date", "fields"), rows)


def load_days(
    session: Session,
    portfolio: int,
    revision: int,
    first: date = date.min,
    last: date = date.max,
) -> dict[date, Values]:
    """In date order. A later version of a day replaces the earlier ones."""
    bounds = {
        "portfolio": portfolio,
        "revision": revision,
        "first": first,
        "last": last,
    }
    texts = dict(session.connection().execute(_DAYS, bounds).all())
    return {day: from_json(text) for day, text in texts.items() if text != WITHDRAWN}


def changed_days(
    session: Session,
    portfolio: int,
    revision: int,
    after: date = date.min,
    most: int | None = None,
) -> dict[date, tuple[Values | None, Values | None]]:
    """The days that one revision wrote, in date order, each as it was before and after."""
    wrote = select(Day.date).where(
        Day.portfolio == portfolio, Day.revision == revision, Day.date > after
    )
    if not (dates := session.scalars(wrote.order_by(Day.date).limit(most)).all()):
        return {}
    old, new = (
        load_days(session, portfolio, each, dates[0], dates[-1])
        for each in (revision - 1, revision)
    )
    return {day: (old.get(day), new.get(day)) for day in dates}


def date_before(
    session: Session, portfolio: int, revision: int, last: date, count: int
) -> date:
    """Where the `count` stored days up to `last` begin; `date.min` if there are fewer.

    Here and in `date_after`, withdrawn days count too, so callers add the portfolio's `withdrawn_days`.
    """
    bounds = {
        "portfolio": portfolio,
        "revision": revision,
        "last": last,
        "skip": count - 1,
    }
    # Look nearby first: until PostgreSQL has analysed a backfill, it sorts every day within the bounds.
    nearby = date.fromordinal(max(1, last.toordinal() - 2 * count))
    for first in (nearby, date.min):
        if day := session.connection().scalar(_BACKWARDS, bounds | {"first": first}):
            return day
    return date.min


def date_after(
    session: Session, portfolio: int, revision: int, first: date, count: int
) -> date:
    """Where the `count` stored days from `first` end; `date.max` if there are fewer."""
    bounds = {
        "portfolio": portfolio,
        "revision": revision,
        "first": first,
        "last": date.max,
    }
    return (
        session.connection().scalar(_FORWARDS, bounds | {"skip": count - 1}) or date.max
    )


def revision_at(session: Session, portfolio: int, moment: datetime) -> int:
    latest = select(func.max(Revision.revision)).where(
        Revision.portfolio == portfolio, Revision.at <= moment
    )
    return session.scalar(latest) or 0

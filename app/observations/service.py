"""Pages of a portfolio's days and of its revisions."""

from datetime import date

from sqlalchemy import select
from sqlalchemy.orm import Session

from app.records.days import changed_days, load_days
from app.storage.tables.observations import Revision
from app.storage.tables.portfolios import Portfolio
from app.storage.tables.submissions import Submission
from app.web.paging import Page, Paging, decode_cursor, encode_cursor
from tailwatch.days.fields import Values
from tailwatch.problems import NotFound
from tailwatch.schemas.observations import ChangedDay, Observation, RevisionView


def observation_page(
    session: Session,
    portfolio: Portfolio,
    revision: int,
    first: date,
    last: date,
    paging: Paging,
) -> Page[Observation]:
    """Return one page of a portfolio's days as they stood at a revision.

    The cursor holds the revision and the next page's first day, so that a restatement
    cannot mix two versions in one listing.
    """
    if paging.cursor:
        revision, ordinal = decode_cursor(paging.cursor, [int, int])
        first = _nearest_date(ordinal)
    revision = max(0, min(revision, portfolio.revision))
    days = load_days(session, portfolio.number, revision, first, last)
    dates = list(days)
    items = [Observation.of(day, days[day]) for day in dates[: paging.limit]]
    cursor = None
    if len(dates) > paging.limit:
        cursor = encode_cursor([revision, dates[paging.limit].toordinal()])
    return Page(items=items, next=cursor)


def _nearest_date(ordinal: int) -> date:
    """Return the valid date nearest to an ordinal, as a cursor may hold any number."""
    return date.fromordinal(min(max(ordinal, 1), date.max.toordinal()))


def revision_view(revision: Revision, reason: str | None) -> RevisionView:
    """Return a revision as the API shows it, with the reason of its submission."""
    return RevisionView.model_validate(revision).model_copy(update={"reason": reason})


def revision_page(
    session: Session, portfolio: Portfolio, paging: Paging
) -> Page[RevisionView]:
    """Return one page of a portfolio's revisions, newest first."""
    query = (
        select(Revision, Submission.reason)
        .join(Submission)
        .where(Revision.portfolio == portfolio.number)
    )
    return paging.page(
        session, query, [Revision.revision], revision_view, newest_first=True
    )


def change_page(
    session: Session, portfolio: Portfolio, revision: int, paging: Paging
) -> Page[ChangedDay]:
    """Return one page of the days that a revision changed, oldest first.

    The cursor holds the last day that was listed.
    """
    if not 0 < revision <= portfolio.revision:
        raise NotFound(
            f"{portfolio.id!r} has no revision {revision}. It has {portfolio.revision}."
        )
    after = date.min
    if paging.cursor:
        (ordinal,) = decode_cursor(paging.cursor, [int])
        after = _nearest_date(ordinal)
    # One day more than the limit shows whether there is another page.
    changed = changed_days(session, portfolio.number, revision, after, paging.limit + 1)
    days = [
        ChangedDay(
            date=day, before=_observation(day, old), after=_observation(day, new)
        )
        for day, (old, new) in changed.items()
    ]
    items = days[: paging.limit]
    cursor = None
    if len(days) > paging.limit:
        cursor = encode_cursor([items[-1].date.toordinal()])
    return Page(items=items, next=cursor)


def _observation(day: date, values: Values | None) -> Observation | None:
    """Return a day's values as the API shows them, or None if it had none."""
    if values is None:
        return None
    return Observation.of(day, values)

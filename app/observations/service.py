"""Pages of a portfolio's days and of its revisions."""

from datetime import date

from sqlalchemy import select
from sqlalchemy.orm import Session

from app.records.days import changed_days, load_days
from app.storage.tables.observations import Revision
from app.storage.tables.portfolios import Portfolio
from app.storage.tables.submissions import Submission
from app.web.paging import Page, Paging, decode_cursor, encode_cursor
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
    """The cursor keeps the revision, so that a restatement cannot mix two versions in one listing."""
    if paging.cursor:
        revision, ordinal = decode_cursor(paging.cursor, [int, int])
        first = date.fromordinal(min(max(ordinal, 1), date.max.toordinal()))
    revision = max(0, min(revision, portfolio.revision))
    days = list(load_days(session, portfolio.number, revision, first, last).items())
    return Page(
        items=[Observation.of(day, values) for day, values in days[: paging.limit]],
        next=encode_cursor([revision, days[paging.limit][0].toordinal()])
        if len(days) > paging.limit
        else None,
    )


def revision_view(revision: Revision, reason: str | None) -> RevisionView:
    return RevisionView.model_validate(revision).model_copy(update={"reason": reason})


def revision_page(
    session: Session, portfolio: Portfolio, paging: Paging
) -> Page[RevisionView]:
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
    if not 0 < revision <= portfolio.revision:
        raise NotFound(
            f"{portfolio.id!r} has no revision {revision}. It has {portfolio.revision}."
        )
    (ordinal,) = decode_cursor(paging.cursor, [int]) if paging.cursor else (1,)
    after = date.fromordinal(min(max(ordinal, 1), date.max.toordinal()))
    items = [
        ChangedDay(
            date=day,
            before=None if old is None else Observation.of(day, old),
            after=None if new is None else Observation.of(day, new),
        )
        for day, (old, new) in changed_days(
            session, portfolio.number, revision, after, paging.limit + 1
        ).items()
    ]
    more = len(items) > paging.limit
    return Page(
        items=items[: paging.limit],
        next=encode_cursor([items[-2].date.toordinal()]) if more else None,
    )

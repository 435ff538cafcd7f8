"""Writing and reading the traces of changes to past days."""

from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from datetime import date

from pydantic_core import to_json
from sqlalchemy import bindparam, select
from sqlalchemy.orm import Session

from app.records.days import load_days
from app.records.senders import SENDER, sender_of
from app.storage.database import insert_rows
from app.storage.tables.keys import Key
from app.storage.tables.observations import Amendment, Revision
from app.storage.tables.portfolios import Portfolio
from app.storage.tables.submissions import Submission
from tailwatch.days.fields import LEVELS, Values
from tailwatch.verdicts.amendments import (
    Amendments,
    Author,
    ChangedDays,
    Loss,
    RemovedLoss,
    losses_in,
)
from tailwatch.verdicts.notes import Note, NoteKind

_AMENDMENTS = (
    select(Amendment.date, Amendment.revision, Amendment.losses)
    .where(Amendment.portfolio == bindparam("portfolio"))
    .order_by(Amendment.date, Amendment.revision)
)


def add_amendments(
    session: Session,
    portfolio: Portfolio,
    stored: Mapping[date, Values],
    amended: ChangedDays,
) -> list[date]:
    """Note what the newest revision amended. Return the days that lost a loss."""
    rows = []
    days_with_removals = []
    for day, values in amended.items():
        removed = sorted(losses_in(stored.get(day)) - losses_in(values))
        losses = {}
        if removed:
            losses["removed"] = removed
            days_with_removals.append(day)
        text = to_json(losses).decode()
        rows.append((portfolio.number, day.isoformat(), portfolio.revision, text))
    columns = ("portfolio", "date", "revision", "losses")
    insert_rows(session, "amendments", columns, rows)
    return sorted(days_with_removals)


def load_amendments(
    session: Session,
    portfolio: Portfolio,
    values: Mapping[date, Values],
    notes: Sequence[Note],
) -> Amendments:
    """Return the amended days, and the removed losses that `values` still lack."""
    dates = set()
    removed_by: dict[tuple[date, Loss], int] = {}
    rows = session.connection().execute(_AMENDMENTS, {"portfolio": portfolio.number})
    for day, revision, losses in rows:
        dates.add(day)
        for pnl, level in losses.get("removed", ()):
            if level in LEVELS and (pnl, level) not in losses_in(values.get(day)):
                removed_by[day, (pnl, level)] = revision
    by_revision = defaultdict(list)
    for removal, revision in removed_by.items():
        by_revision[revision].append(removal)
    # An acknowledgement covers all that had been removed from its day by then.
    acknowledged = {
        note.day: note.revision for note in notes if note.kind is NoteKind.ACKNOWLEDGED
    }
    removed = []
    for author in _authors(session, portfolio, by_revision):
        removals = by_revision[author.revision]
        days = [day for day, _ in removals]
        span = min(days), max(days)
        before = load_days(session, portfolio.number, author.revision - 1, *span)
        after = load_days(session, portfolio.number, author.revision, *span)
        for day, (pnl, level) in removals:
            is_seen = acknowledged.get(day, 0) >= author.revision
            removed.append(
                RemovedLoss(
                    day, pnl, level, author, before[day], after.get(day), is_seen
                )
            )
    return Amendments(dates, removed)


def _authors(
    session: Session, portfolio: Portfolio, revisions: Collection[int]
) -> list[Author]:
    """Return who made each of these revisions, when, and why."""
    if not revisions:
        return []
    query = (
        select(
            Revision.revision, Revision.at, Submission.id, Submission.reason, *SENDER
        )
        .select_from(Revision)
        .join(Submission)
        .join(Key)
        .where(Revision.portfolio == portfolio.number)
        .where(Revision.revision.in_(list(revisions)))
    )
    return [
        Author(revision, submission, at, sender_of(*sender), reason)
        for revision, at, submission, reason, *sender in session.execute(query)
    ]

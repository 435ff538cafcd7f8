"""Writing and reading the traces of changes to past days."""

from collections.abc import Mapping
from datetime import date

from pydantic_core import to_json
from sqlalchemy import bindparam, func, select
from sqlalchemy.orm import Session

from app.storage.database import insert_rows
from app.storage.tables.observations import Amendment
from app.storage.tables.portfolios import Portfolio
from app.storage.tables.register import NoteRow
from tailwatch.days.fields import Values
from tailwatch.verdicts.amendments import THEORETICAL, Amendments, Loss, losses_in

_SINCE = (
    select(Amendment.date, Amendment.revision, Amendment.losses)
    .where(
        Amendment.portfolio == bindparam("portfolio"),
        Amendment.date >= bindparam("first"),
    )
    .order_by(Amendment.date, Amendment.revision)
)
_ACKNOWLEDGED = (
    select(NoteRow.date, NoteRow.about)
    .filter_by(portfolio=bindparam("portfolio"), kind="acknowledged")
    .order_by(NoteRow.number)
)


def add_amendments(
    session: Session,
    portfolio: Portfolio,
    before: Mapping[date, Values | None],
    after: Mapping[date, Values | None],
) -> list[date]:
    """For the days of `before`, at the portfolio's newest revision. Returns those that lost an exception."""
    rows, lost, name = [], [], "theoretical_pnl"
    changed = {
        day
        for day, old in before.items()
        if old and name in old and (after[day] or {}).get(name) != old[name]
    }
    if (
        changed and portfolio.last_date
    ):  # eligibility carries on from quarter to quarter, so today's is in doubt too
        changed.add(portfolio.last_date)
    for day in sorted(before.keys() | changed):
        had, has = (
            losses_in(before.get(day)),
            losses_in(after[day] if day in before else None),
        )
        lost += [day] * bool(had - has)
        had |= {THEORETICAL} if day in changed else set()
        losses = {
            kind: sorted(each)
            for kind, each in (("removed", had - has), ("added", has - had))
            if each
        }
        rows.append(
            (
                portfolio.number,
                day.isoformat(),
                portfolio.revision,
                to_json(losses).decode(),
            )
        )
    if rows:
        insert_rows(
            session, "amendments", ("portfolio", "date", "revision", "losses"), rows
        )
        portfolio.amended_until = max(
            *before, *changed, portfolio.amended_until or date.min
        )
    return sorted(lost)


def _read(
    session: Session, portfolio: Portfolio, first: date
) -> dict[date, dict[Loss, int]]:
    """For each amended day, the losses that are still removed, each with the revision that removed it."""
    found: dict[date, dict[Loss, int]] = {}
    if portfolio.amended_until and portfolio.amended_until >= first:
        for day, revision, losses in session.connection().execute(
            _SINCE, {"portfolio": portfolio.number, "first": first}
        ):
            removed = found.setdefault(day, {})
            removed |= dict.fromkeys(map(tuple, losses.get("removed", ())), revision)
            for pnl, level in losses.get("added", ()):
                removed.pop((pnl, level), None)
    return found


def acknowledged_revisions(session: Session, portfolio: Portfolio) -> dict[date, int]:
    """An acknowledgement covers what had been removed from its day by then."""
    notes = session.connection().execute(_ACKNOWLEDGED, {"portfolio": portfolio.number})
    return {day: (about or {})["revision"] for day, about in notes}


def removals(
    session: Session, portfolio: Portfolio, first: date
) -> dict[date, dict[Loss, int]]:
    """Acknowledged or not."""
    return {
        day: removed
        for day, removed in _read(session, portfolio, first).items()
        if removed
    }


def load_amendments(session: Session, portfolio: Portfolio, first: date) -> Amendments:
    found = _read(session, portfolio, first)
    seen = acknowledged_revisions(session, portfolio) if any(found.values()) else {}
    unseen = {
        day: {loss for loss, revision in removed.items() if revision > seen.get(day, 0)}
        for day, removed in found.items()
    }
    return Amendments(
        frozenset(found), {day: losses for day, losses in unseen.items() if losses}
    )


def first_amended(session: Session, portfolio: Portfolio) -> date | None:
    earliest = select(func.min(Amendment.date)).filter_by(portfolio=portfolio.number)
    return session.scalar(earliest) if portfolio.amended_until else None

"""A portfolio's exceptions, with their notes, and those that were removed."""

from collections import defaultdict
from datetime import date

from sqlalchemy import select
from sqlalchemy.orm import Session

from app.records.amendments import acknowledged_revisions, load_amendments, removals
from app.records.days import load_days
from app.records.terms import terms_for, under
from app.records.windows import load_history
from app.storage.tables.keys import Key
from app.storage.tables.observations import Revision
from app.storage.tables.portfolios import Portfolio
from app.storage.tables.register import NoteRow
from app.storage.tables.submissions import Submission
from tailwatch.days.fields import COUNTED_FIELDS
from tailwatch.days.periods import Period
from tailwatch.days.portfolio import PortfolioState
from tailwatch.schemas.events import Actor
from tailwatch.schemas.observations import Observation
from tailwatch.schemas.register import ExceptionEntry, NoteView, Removal, Review
from tailwatch.schemas.terms import Terms
from tailwatch.verdicts.register import Notes, entries, with_removed
from tailwatch.verdicts.rulebooks import YEAR
from tailwatch.verdicts.windows import Window


def register_for(
    session: Session,
    portfolio: Portfolio,
    period: Period,
    level: float,
    terms: Terms | None = None,
    *,
    acknowledged: bool = False,
) -> list[ExceptionEntry]:
    """With the removed exceptions that await a supervisor, or with all of them."""
    terms = terms or terms_for(session, portfolio, period)
    history = load_history(session, portfolio, [period], terms, length=YEAR)
    window = history.window(period)
    span = history.reach(period, window.days if window else None)
    return register_of(
        session,
        portfolio,
        under(session, portfolio, terms),
        window,
        level,
        span,
        acknowledged=acknowledged,
    )


def register_of(
    session: Session,
    portfolio: Portfolio,
    state: PortfolioState,
    window: Window | None,
    level: float,
    span: tuple[date, date],
    *,
    acknowledged: bool = False,
    missing_from: date = date.min,
) -> list[ExceptionEntry]:
    notes = _notes(session, portfolio, window, span)
    removed = _removed(session, portfolio, level, span)
    removed = {
        day: each
        for day, each in removed.items()
        if acknowledged or not each[1].acknowledged
    }
    counted = (
        entries(state, window, level, notes, missing_from, list(removed))
        if window
        else []
    )
    return with_removed(counted, removed, level, notes)


def _notes(
    session: Session,
    portfolio: Portfolio,
    window: Window | None,
    span: tuple[date, date],
) -> Notes:
    within = select(NoteRow).where(
        NoteRow.portfolio == portfolio.number,
        NoteRow.date.between(*span),
        NoteRow.kind != "acknowledged",
    )
    notes: dict[date, list[NoteView | Review]] = defaultdict(list)
    amended = load_amendments(session, portfolio, span[0]).dates
    for note in session.scalars(within.order_by(NoteRow.number)):
        about = note.about or {}
        fields = about | {
            name: getattr(note, name) for name in ("kind", "text", "actor", "at")
        }
        view = (
            Review(**fields)
            if note.kind in ("accepted", "returned")
            else NoteView(**fields)
        )
        if note.kind not in ("disregarded", "reinstated") and note.date in amended:
            view.lapsed = about.get("figures") != _figures(window, note.date)
        notes[note.date].append(view)
    return notes


def _figures(window: Window | None, day: date) -> dict[str, float]:
    columns = window.days[window.days.among([day])].columns if window else {}
    return {name: float(columns[name][0]) for name in COUNTED_FIELDS if name in columns}


def _removed(
    session: Session, portfolio: Portfolio, level: float, span: tuple[date, date]
) -> dict[date, tuple[list[str], Removal]]:
    by_revision: dict[int, dict[date, list[str]]] = defaultdict(dict)
    for day, losses in removals(session, portfolio, span[0]).items():
        if day <= span[1] and (
            lost := {
                pnl: revision for (pnl, at), revision in losses.items() if at == level
            }
        ):
            newest = max(lost.values())
            by_revision[newest][day] = [
                pnl for pnl, revision in lost.items() if revision == newest
            ]
    found, seen = {}, acknowledged_revisions(session, portfolio) if by_revision else {}
    for revision, days in by_revision.items():
        made = select(Submission, Key).join(Revision).join(Key)
        submission, key = session.execute(
            made.where(
                Revision.portfolio == portfolio.number, Revision.revision == revision
            )
        ).one()
        old, new = (
            load_days(session, portfolio.number, each, min(days), max(days))
            for each in (revision - 1, revision)
        )
        for day, pnls in days.items():
            found[day] = (
                pnls,
                Removal(
                    revision=revision,
                    submission=submission.id,
                    at=submission.received_at,
                    actor=Actor(key=key.id, role=key.role, label=key.label),
                    reason=submission.reason,
                    before=Observation.of(day, old[day]),
                    after=Observation.of(day, new[day]) if day in new else None,
                    acknowledged=seen.get(day, 0) >= revision,
                ),
            )
    return found

"""Keeps the table of cases equal to each portfolio's register, and announces new exceptions.

It holds every loss above VaR at 99%. It holds a missing day while that is among the last 250, since one
mistyped year can make thousands.
"""

from collections.abc import Sequence
from datetime import date, timedelta
from typing import Any

import numpy as np
from sqlalchemy import bindparam, delete, insert, select, update
from sqlalchemy.orm import Session

from app.records.events import record
from app.records.register import register_of
from app.records.terms import terms_for
from app.records.windows import load_history
from app.storage.tables.portfolios import Portfolio
from app.storage.tables.register import CaseRow
from tailwatch.days.calendars import Dates
from tailwatch.days.clock import now
from tailwatch.days.dayset import DaySet
from tailwatch.days.periods import LATEST, Period
from tailwatch.schemas.documents import Document, fingerprint
from tailwatch.schemas.register import ExceptionEntry
from tailwatch.verdicts.counting import counted_pnls, incomplete_days
from tailwatch.verdicts.register import entries
from tailwatch.verdicts.rulebooks import RULEBOOKS, YEAR
from tailwatch.verdicts.windows import History, Window

NEWS_FOR = timedelta(
    days=31
)  # among a portfolio's first days, only exceptions this near the end are news
FIGURES = ("loss", "var", "pnl", "counted")

_OWN = CaseRow.portfolio == bindparam("of")
_STORED = select(CaseRow.__table__).where(
    _OWN, (CaseRow.date >= bindparam("since")) | (~CaseRow.is_loss & ~CaseRow.removed)
)
_ONE = _OWN & (CaseRow.date == bindparam("day"))


def refresh_cases(session: Session, portfolio: Portfolio, since: date) -> None:
    """For a change that calls for no run, such as a note. The caller has locked the portfolio."""
    session.flush()
    history = load_history(
        session, portfolio, [LATEST], terms_for(session, portfolio, LATEST), length=YEAR
    )
    follow_register(
        session, portfolio, history, history.window(LATEST), since, always=True
    )


def follow_register(
    session: Session,
    portfolio: Portfolio,
    history: History,
    latest: Window | None,
    since: date,
    *,
    always: bool = False,
) -> None:
    """Nothing before `since` has changed. An ordinary day, with no exception, costs no query."""
    window, state = latest and (latest.law or latest), history.portfolio
    year_from = window.days.first if window and len(window.days) >= YEAR else date.min
    rules = fingerprint(state.rulebook, window and window.inputs.reported)[:16]
    facts = (
        [_stored(entry) for entry in entries(state, window, 0.99, {})] if window else []
    )
    before, portfolio.cases_basis = (
        portfolio.cases_basis,
        rules + fingerprint(facts)[:32],
    )
    first = min(since, year_from) if (before or "").startswith(rules) else date.min
    if first < year_from:
        period = Period("cases", date.max, first, rolling=False)
        if first < history.whole_from:
            history = load_history(
                session, portfolio, [period], terms_for(session, portfolio, LATEST)
            )
        window, always = history.window(period), True
    reported = DaySet.of(portfolio.reporting)
    portfolio.reporting = reported.replaced_from(first, _reporting(window)).packed()
    if (
        always
        or before != portfolio.cases_basis
        or (portfolio.amended_until or date.min) >= since
    ):
        span = max(first, state.life[0]), state.life[1]
        found = register_of(
            session, portfolio, state, window, 0.99, span, missing_from=year_from
        )
        known_from = reported.span[0] if reported.span else date.max
        newest = max(state.last_date or date.min, date.min + NEWS_FOR)
        news_from = min(known_from, newest - NEWS_FOR)
        if (
            before is None and RULEBOOKS[state.rulebook].days_to_explain
        ):  # an upgrade excuses no explanation
            news_from = min(news_from, year_from)
        new = _store(session, portfolio, first, found, news_from)
        if before is not None:  # those of an upgraded database are not new
            announce(session, "exception.occurred", portfolio, new)


def _reporting(window: Window | None) -> Dates:
    if window is None or not (pnls := counted_pnls(window)):
        return np.array([], dtype="datetime64[D]")
    is_untested = np.all([incomplete_days(window, pnl, 0.99) for pnl in pnls], axis=0)
    return np.asarray(window.days.dates[~is_untested])


def _stored(entry: ExceptionEntry) -> Document:
    """Whether it is overdue is worked out when it is read."""
    return entry.model_dump(mode="json") | {"overdue": False}


def _store(
    session: Session,
    portfolio: Portfolio,
    first: date,
    found: Sequence[ExceptionEntry],
    news_from: date,
) -> list[ExceptionEntry]:
    """Returns those that have become exceptions, or losses."""
    connection, own = session.connection(), {"of": portfolio.number}
    stored = {
        row["date"]: row
        for row in connection.execute(_STORED, own | {"since": first}).mappings()
    }
    added, changed, new = [], [], []
    for entry in found:
        old, document = stored.pop(entry.date, None), _stored(entry)
        if old and old["entry"] == document:
            continue
        row: dict[str, Any] = dict(
            old
            or {"portfolio": portfolio.number, "date": entry.date, "deadline": date.min}
        )
        if old is None or any(old["entry"][name] != document[name] for name in FIGURES):
            is_history = entry.date < news_from and (
                old is None or (old["is_history"] and not entry.is_loss)
            )
            row |= {"is_history": is_history, "changed_at": now(), "dismissed": False}
        if old and entry.status == "open" != old["status"]:  # what was said has lapsed
            row |= {"is_history": False, "changed_at": now(), "dismissed": False}
        if row["deadline"] != entry.deadline or (
            old and old["entry"]["disregarded"] != entry.disregarded
        ):
            is_excused = entry.disregarded and entry.status == "open"
            row |= {
                "deadline": entry.deadline,
                "announce_after": None if is_excused else entry.deadline,
            }
        row |= {
            name: getattr(entry, name)
            for name in ("status", "cause", "is_loss", "multiple")
        }
        row |= {
            "entry": document,
            "removed": bool(entry.removed),
            "waits_for": _work(entry, row["is_history"]),
        }
        if old:
            changed.append(row | own | {"day": entry.date})
        else:
            added.append(row)
        if entry.counted and not (
            old and old["entry"]["counted"] and old["is_loss"] >= entry.is_loss
        ):
            new.append(entry)
    gone = [own | {"day": day} for day in stored]
    for statement, rows in (
        (insert(CaseRow), added),
        (update(CaseRow).where(_ONE), changed),
        (delete(CaseRow).where(_ONE), gone),
    ):
        if rows:
            connection.execute(statement, rows)
    return new[::-1]


def _work(entry: ExceptionEntry, is_history: bool) -> str | None:
    if entry.removed:
        return "removed"
    if entry.status == "open":
        return None if is_history or entry.disregarded else "open"
    return None if entry.status == "accepted" else entry.status


def announce(
    session: Session, kind: str, portfolio: Portfolio, found: Sequence[ExceptionEntry]
) -> None:
    """One event for each loss, and one for all the missing days. `found` is oldest first."""
    losses, missing = (
        [[entry] for entry in found if entry.is_loss],
        [e for e in found if not e.is_loss],
    )
    for group in filter(None, [*losses, missing]):
        last = group[-1]
        details = {
            name: getattr(last, name)
            for name in ("date", "pnl", "loss", "var", "multiple")
        }
        details |= {
            "dates": [each.date for each in group],
            "missing": not last.is_loss,
            "due": last.deadline,
        }
        record(session, kind, None, portfolio.bank, portfolio.id, **details)

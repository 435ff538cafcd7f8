"""Writes one portfolio's share of a submission or withdrawal: its days, and the traces that they leave."""

from collections.abc import Mapping
from datetime import date
from typing import Any

from sqlalchemy import insert
from sqlalchemy.orm import Session

from app.access import Caller
from app.records.amendments import add_amendments
from app.records.days import add_days
from app.records.events import record
from app.records.notes import review_rulings
from app.storage.tables.observations import Revision
from app.storage.tables.portfolios import Portfolio
from app.storage.tables.submissions import Submission
from tailwatch.days.fields import Values
from tailwatch.days.portfolio import PortfolioState
from tailwatch.schemas.submissions import PortfolioChanges
from tailwatch.verdicts.amendments import counted_figures

REMEMBERED = ("units", "ignored_columns", "unsettled")
_ADD = insert(Revision)


def add_revision(
    session: Session,
    caller: Caller,
    submission: Submission,
    portfolio: Portfolio,
    after: PortfolioState,
    changed: Mapping[date, Values | None],
    amended: Mapping[date, Values | None],
    summary: PortfolioChanges,
) -> None:
    """`changed` holds whole days, or None for one withdrawn. `amended` holds the past ones as they were."""
    pairs = {
        name: [getattr(portfolio, name), getattr(after, name)] for name in REMEMBERED
    }
    portfolio.become(after)
    row = {
        "portfolio": portfolio.number,
        "revision": portfolio.revision,
        "submission": submission.id,
        "at": submission.received_at,
        "memory": {name: pair for name, pair in pairs.items() if pair[0] != pair[1]}
        or None,
    }
    counts = summary.model_dump(include={"added", "extended", "restated", "withdrawn"})
    session.connection().execute(_ADD, row | counts)
    add_days(session, portfolio.number, portfolio.revision, changed)
    portfolio.withdrawn_days += sum(values is None for values in changed.values())
    changed = {**amended, **changed}  # a day can be amended by what happens to another
    lost = add_amendments(session, portfolio, amended, changed)
    recounted = {
        day: changed[day]
        for day, old in amended.items()
        if counted_figures(old) != counted_figures(changed[day])
    }
    review_rulings(session, caller, portfolio, recounted, f"submission {submission.id}")
    where = caller, portfolio.bank, portfolio.id
    why: dict[str, Any] = {"submission": submission.id, "reason": submission.reason}
    for kind, days in (
        ("days.restated", summary.restated),
        ("days.withdrawn", summary.withdrawn),
    ):
        if days:
            record(session, kind, *where, days=days, **why)
    if lost:
        record(session, "exception.removed", *where, date=lost[-1], dates=lost, **why)

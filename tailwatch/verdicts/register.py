"""A window's exceptions, day by day, with what has been said about each."""

from collections.abc import Mapping, Sequence
from datetime import date
from typing import Any

import numpy as np

from backtests.engine import plain
from tailwatch.days.calendars import business_day_after
from tailwatch.days.clock import today
from tailwatch.days.fields import PNLS, risk_field
from tailwatch.days.portfolio import PortfolioState
from tailwatch.schemas.register import ExceptionEntry, NoteView, Removal, Review
from tailwatch.verdicts.counting import exception_days, incomplete_days, standing_days
from tailwatch.verdicts.rulebooks import RULEBOOKS
from tailwatch.verdicts.windows import Window

Notes = Mapping[date, list[NoteView | Review]]  # oldest first


def entries(
    portfolio: PortfolioState,
    window: Window,
    level: float,
    said: Notes,
    missing_from: date = date.min,
    always: Sequence[date] = (),
) -> list[ExceptionEntry]:
    """Newest first. Before `missing_from`, only the days with a loss above VaR, and those in `always`."""
    days, flags = window.days, exception_days(window, level)
    incomplete = {pnl: incomplete_days(window, pnl, level) for pnl in flags}
    stands = {pnl: standing_days(window, pnl) for pnl in flags}
    var, pit, found = days.column(risk_field("var", level)), days.column("pit"), []
    even_if_missing = (days.dates >= np.datetime64(missing_from)) | days.among(always)
    listed = [flags[pnl] & (~incomplete[pnl] | even_if_missing) for pnl in flags]
    for i in np.flatnonzero(np.any(listed, axis=0))[::-1]:
        day, which = days.dates[i].item(), [pnl for pnl in flags if flags[pnl][i]]
        loss = np.fmax.reduce([-days.column(PNLS[pnl])[i] for pnl in which])
        due = _explanation_due(portfolio, day) if level == 0.99 else None
        found.append(
            ExceptionEntry(
                **plain(
                    {
                        "loss": loss,
                        "var": var[i],
                        "excess": loss - var[i],
                        "pit": pit[i],
                    }
                ),
                date=day,
                level=level,
                pnl=which,
                missing=any(incomplete[pnl][i] for pnl in which),
                **_case(said.get(day, []), due),
                disregarded=not any(stands[pnl][i] for pnl in which),
                ruling=next(
                    (
                        each.id
                        for each in window.inputs.rulings
                        if each.first <= day <= each.last
                        and each.pnl in ("both", *which)
                    ),
                    None,
                ),
            )
        )
    return found


def with_removed(
    found: Sequence[ExceptionEntry],
    removed: Mapping[date, tuple[list[str], Removal]],
    level: float,
    said: Notes,
) -> list[ExceptionEntry]:
    """A day that no longer counts is listed with the figures that it had. `removed` also gives its P&Ls."""
    by_date = {entry.date: entry for entry in found}
    for day, (pnls, removal) in removed.items():
        if day not in by_date:
            old = removal.before
            loss, var = (
                max(-getattr(old, PNLS[pnl]) for pnl in pnls),
                old.var[str(level)],
            )
            by_date[day] = ExceptionEntry(
                date=day,
                level=level,
                pnl=pnls,
                loss=loss,
                var=var,
                excess=loss - var,
                pit=old.pit,
                missing=False,
                **_case(said.get(day, []), None) | {"overdue": False},
                disregarded=False,
                counted=False,
            )
        by_date[day].removed = removal
    return sorted(by_date.values(), key=lambda entry: entry.date, reverse=True)


def _case(said: Sequence[NoteView | Review], due: date | None) -> dict[str, Any]:
    """An explanation hands the case to the supervisor, and a review closes it or hands it back."""
    status, account = "open", None
    for note in (note for note in said if not note.lapsed):
        if isinstance(note, Review):
            status, due = note.kind, note.due or due
        elif note.kind == "explained":
            status, account = note.kind, note
    turns = [note for note in said if note.kind not in ("disregarded", "reinstated")]
    if status == "open" and turns and isinstance(turns[-1], Review):
        due = turns[-1].due or due  # a restatement buys no time to answer a question
    return {
        "status": status,
        "explanation": account and account.text,
        "cause": account and account.cause,
        "plan": account and account.plan,
        "explanation_due": due,
        "overdue": status in ("open", "returned") and due is not None and due < today(),
        "notes": [note for note in said if isinstance(note, NoteView)],
        "reviews": [note for note in said if isinstance(note, Review)],
        "version": len(said),
    }


def _explanation_due(portfolio: PortfolioState, day: date) -> date | None:
    allowed = RULEBOOKS[portfolio.rulebook].days_to_explain
    return (
        None
        if allowed is None
        else business_day_after(portfolio.trading_calendar, day, allowed)
    )

"""A window's exceptions, day by day, with what has been said about each."""

from collections.abc import Mapping, Sequence
from datetime import date, timedelta

import numpy as np

from backtests.engine import plain
from tailwatch.days.calendars import business_days
from tailwatch.days.clock import today
from tailwatch.days.fields import PNLS, risk_field
from tailwatch.days.portfolio import PortfolioState
from tailwatch.schemas.register import ExceptionEntry, NoteView, Removal
from tailwatch.verdicts.counting import exception_days, incomplete_days, standing_days
from tailwatch.verdicts.rulebooks import RULEBOOKS
from tailwatch.verdicts.windows import Window

Notes = Mapping[date, list[NoteView]]


def entries(portfolio: PortfolioState, window: Window, level: float, said: Notes) -> list[ExceptionEntry]:
    """Newest first."""
    days, flags = window.days, exception_days(window, level)
    incomplete = {pnl: incomplete_days(window, pnl, level) for pnl in flags}
    stands = {pnl: standing_days(window, pnl) for pnl in flags}
    var, pit, found = days.column(risk_field("var", level)), days.column("pit"), []
    for i in np.flatnonzero(np.any(list(flags.values()), axis=0))[::-1]:
        day, which = days.dates[i].item(), [pnl for pnl in flags if flags[pnl][i]]
        loss = np.fmax.reduce([-days.column(PNLS[pnl])[i] for pnl in which])
        explanation = _explanation(said.get(day, []))
        due = _explanation_due(portfolio, day) if level == 0.99 else None
        found.append(
            ExceptionEntry(
                **plain({"loss": loss, "var": var[i], "excess": loss - var[i], "pit": pit[i]}),
                date=day,
                level=level,
                pnl=which,
                missing=any(incomplete[pnl][i] for pnl in which),
                explanation=explanation,
                explanation_due=due,
                overdue=due is not None and explanation is None and due < today(),
                disregarded=not any(stands[pnl][i] for pnl in which),
                ruling=next(
                    (
                        each.id
                        for each in window.inputs.rulings
                        if each.first <= day <= each.last and each.pnl in ("both", *which)
                    ),
                    None,
                ),
                notes=said.get(day, []),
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
            loss, var = max(-getattr(old, PNLS[pnl]) for pnl in pnls), old.var[str(level)]
            by_date[day] = ExceptionEntry(
                date=day,
                level=level,
                pnl=pnls,
                loss=loss,
                var=var,
                excess=loss - var,
                pit=old.pit,
                missing=False,
                explanation=_explanation(said.get(day, [])),
                explanation_due=None,
                overdue=False,
                disregarded=False,
                notes=said.get(day, []),
                counted=False,
            )
        by_date[day].removed = removal
    return sorted(by_date.values(), key=lambda entry: entry.date, reverse=True)


def _explanation(notes: Sequence[NoteView]) -> str | None:
    return next((note.text for note in reversed(notes) if note.kind == "explained" and not note.lapsed), None)


def _explanation_due(portfolio: PortfolioState, day: date) -> date | None:
    allowed = RULEBOOKS[portfolio.rulebook].days_to_explain
    if allowed is None:
        return None
    following = business_days(portfolio.trading_calendar, day + timedelta(days=1), day + timedelta(days=60))
    due: date = following[allowed - 1].item()
    return due

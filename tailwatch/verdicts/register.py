"""A window's exceptions, day by day, with what has been said about each."""

from collections import defaultdict
from collections.abc import Mapping
from datetime import date, timedelta

import numpy as np

from backtests.engine import plain
from tailwatch.days.calendars import business_days
from tailwatch.days.clock import now
from tailwatch.days.fields import risk_field
from tailwatch.days.portfolio import PortfolioState
from tailwatch.schemas.register import ExceptionEntry, NoteView
from tailwatch.verdicts.counting import PNLS, exception_days, incomplete_days
from tailwatch.verdicts.rulebooks import RULEBOOKS
from tailwatch.verdicts.windows import Window


def entries(
    portfolio: PortfolioState, window: Window, level: float, said: Mapping[date, list[NoteView]]
) -> list[ExceptionEntry]:
    """Newest first."""
    days, notes = window.days, defaultdict(list, said)
    flags = exception_days(window, level)
    incomplete = {pnl: incomplete_days(window, pnl, level) for pnl in flags}
    var, pit, found = days.column(risk_field("var", level)), days.column("pit"), []
    for i in np.flatnonzero(np.any(list(flags.values()), axis=0))[::-1]:
        day, which = days.dates[i].item(), [pnl for pnl in flags if flags[pnl][i]]
        loss = np.fmax.reduce([-days.column(PNLS[pnl])[i] for pnl in which])
        explanation = next((note.text for note in reversed(notes[day]) if note.kind == "explained"), None)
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
                overdue=due is not None and explanation is None and due < now().date(),
                disregarded=day in window.inputs.disregarded,
                notes=notes[day],
            )
        )
    return found


def _explanation_due(portfolio: PortfolioState, day: date) -> date | None:
    allowed = RULEBOOKS[portfolio.rulebook].days_to_explain
    if allowed is None:
        return None
    following = business_days(portfolio.calendar, day + timedelta(days=1), day + timedelta(days=60))
    due: date = following[allowed - 1].item()
    return due

"""The numbers behind a portfolio's charts. static/charts.js draws them."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from backtests import watch
from backtests.engine import plain
from backtests.laws import binomial_mass
from backtests.oddities import as_tested
from backtests.series import Floats, percent, present
from tailwatch.days.fields import risk_field
from tailwatch.days.trading import rolling_count
from tailwatch.problems import shown
from tailwatch.report.adjusted import adjusted_shortfall
from tailwatch.report.labels import amount
from tailwatch.rulebooks import YEAR
from tailwatch.schemas.register import ExceptionEntry
from tailwatch.verdicts.counts import pnls_that_set_the_light
from tailwatch.verdicts.regulatory import zones
from tailwatch.verdicts.windows import Window

BINS = 20


def _losses(window: Window) -> dict[str, Any] | None:
    series = window.days.series()
    if series.pnl is None:
        return None
    limits: dict[str, Any] = {}
    for measure, usual, levels in (("var", 0.99, series.var), ("es", 0.975, series.es)):
        if levels:
            level = usual if usual in levels else max(levels)
            label = f"{'VaR' if measure == 'var' else 'ES'} {percent(level)}"
            limits[measure] = {
                "label": label,
                "values": -window.days.column(risk_field(measure, level)),
            }
    worst = np.fmin(series.pnl, window.days.column("actual_pnl"))
    marked = np.zeros(len(worst), dtype=bool)
    for statuses in window.table.counted(0.99).values():
        marked |= statuses.is_exception
    both = {"pnl", "actual_pnl"} <= window.days.columns.keys()
    pnls = (
        {"pnl": window.days.column("pnl"), "actual": window.days.column("actual_pnl")}
        if both
        else {"pnl": series.pnl}
    )
    return {
        "exceptions": np.where(marked, np.nan_to_num(worst), np.nan),
        **pnls,
        **limits,
    }


def _rolling(window: Window, longer: Window) -> dict[str, Any] | None:
    """Return the count on each day. `longer` also holds the year before the window."""
    table = longer.table
    counts = [
        rolling_count(statuses.is_counted, table.is_business_day, YEAR)
        for pnl, statuses in table.counted(0.99).items()
        if pnl in pnls_that_set_the_light(window)
    ]
    if not counts:
        return None
    amber, red = zones(YEAR)
    shown_counts = np.max(counts, axis=0)[-len(window.days) :]
    return {"counts": shown_counts, "amber": amber, "red": red, "length": YEAR}


def _pit_tail(pit: Floats) -> dict[str, Any] | None:
    pit, levels = pit[present(pit)], np.linspace(0.9, 1, 101)
    if not len(pit):
        return None
    band = [
        np.searchsorted(np.cumsum(binomial_mass(len(pit), level)), [0.025, 0.975])
        / len(pit)
        for level in levels
    ]
    return {
        "levels": levels,
        "share": (pit <= levels[:, None]).mean(axis=1),
        "band": np.transpose(band),
    }


def _histogram(pit: Floats | None) -> dict[str, Any] | None:
    if pit is None:
        return None
    counts = np.histogram(pit[present(pit)], BINS, (0, 1))[0]
    band = np.searchsorted(
        np.cumsum(binomial_mass(int(counts.sum()), 1 / BINS)), [0.025, 0.975]
    )
    return {"counts": counts, "band": band}


def chart_data(
    window: Window, longer: Window, register: Sequence[ExceptionEntry]
) -> dict[str, Any]:
    """On the days that the rules count."""
    window = window.regulatory_window
    notes = {
        entry.date: [
            f"Excess {amount(entry.excess)}" if entry.excess else "Missing",
            shown(entry.explanation or "", 100),
        ]
        for entry in register
    }
    adjusted = adjusted_shortfall(window.days)
    data = {
        "dates": window.days.dates.astype(str),
        "notes": notes,
        "losses": _losses(window),
        "rolling": _rolling(window, longer),
        "pit": _pit_tail(window.days.column("pit")),
        "histogram": _histogram(as_tested(window.days.series()).pit),
        "watch": watched.score
        if (watched := watch(window.days.series())).evidence
        else None,
        "adjusted": adjusted.model_dump(mode="json"),
    }
    return dict(plain(data))

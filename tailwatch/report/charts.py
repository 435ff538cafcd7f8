"""The numbers behind a portfolio's charts. static/charts.js draws them."""

from collections.abc import Collection, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from backtests import outlook, watch
from backtests.engine import plain
from backtests.forecasting import HORIZON
from backtests.laws import binomial_mass
from backtests.oddities import as_tested
from backtests.series import Floats, percent, present
from tailwatch.days.fields import risk_field
from tailwatch.days.table import is_above_var
from tailwatch.days.trading import rolling_count
from tailwatch.problems import shown
from tailwatch.report.adjusted import adjusted_shortfall
from tailwatch.report.labels import amount
from tailwatch.rulebooks import YEAR
from tailwatch.schemas.models import ModelChange
from tailwatch.schemas.register import ExceptionEntry
from tailwatch.verdicts.counts import pnls_that_set_the_light
from tailwatch.verdicts.regulatory import zones
from tailwatch.verdicts.windows import Window
from tailwatch.wording.outlook import USUAL

BINS = 20
# The quantiles that bound a 95% band.
BAND = [0.025, 0.975]


def _risk_line(
    window: Window, name: str, levels: Collection[float], usual: float
) -> dict[str, Any]:
    """Return "VaR" or "ES" as losses, at the usual level or else the highest sent."""
    level = usual
    if usual not in levels:
        level = max(levels)
    values = window.days.column(risk_field(name.lower(), level))
    return {"label": f"{name} {percent(level)}", "values": -values}


def _losses(window: Window) -> dict[str, Any] | None:
    """Return the P&Ls, VaR and ES, with each exception marked on the worse P&L."""
    days = window.days
    series = days.series()
    if series.pnl is None:
        return None
    worst = np.fmin(series.pnl, days.column("actual_pnl"))
    is_exception = np.zeros(len(worst), dtype=bool)
    for statuses in window.table.counted(0.99).values():
        is_exception |= statuses.is_exception
    if series.var and 0.99 not in series.var and not window.table.counted(0.99):
        is_exception = is_above_var(series.pnl, series.var[max(series.var)])
    chart: dict[str, Any] = {
        "exceptions": np.where(is_exception, np.nan_to_num(worst), np.nan)
    }
    if "pnl" in days.columns and "actual_pnl" in days.columns:
        chart["pnl"] = days.column("pnl")
        chart["actual"] = days.column("actual_pnl")
    else:
        chart["pnl"] = series.pnl
    if series.var:
        chart["var"] = _risk_line(window, "VaR", series.var, usual=0.99)
    if series.es:
        chart["es"] = _risk_line(window, "ES", series.es, usual=0.975)
    return chart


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


def _count_band(days: int, probability: float) -> NDArray[np.intp]:
    """Return the lowest and highest counts in the 95% band of a binomial."""
    cumulative = np.cumsum(binomial_mass(days, probability))
    return np.searchsorted(cumulative, BAND)


def _pit_tail(pit: Floats) -> dict[str, Any] | None:
    """Return the share of PITs up to each level from 90%, with its 95% band."""
    pit = pit[present(pit)]
    days = len(pit)
    if not days:
        return None
    levels = np.linspace(0.9, 1, 101)
    band = [_count_band(days, level) / days for level in levels]
    return {
        "levels": levels,
        "share": (pit <= levels[:, None]).mean(axis=1),
        "band": np.transpose(band),
    }


def _histogram(pit: Floats | None) -> dict[str, Any] | None:
    """Return the count of PITs in each bin, with the 95% band of a correct model."""
    if pit is None:
        return None
    counts, _ = np.histogram(pit[present(pit)], BINS, (0, 1))
    return {"counts": counts, "band": _count_band(int(counts.sum()), 1 / BINS)}


def _watch_score(window: Window) -> Floats | None:
    """Return the watch's score on each day, or None if it has nothing to go on."""
    watched = watch(window.days.series())
    if not watched.evidence:
        return None
    return watched.score


def _outlook(window: Window, longer: Window) -> dict[str, Any] | None:
    """Return each day's outlook, and the exceptions that then came in its 20 days."""
    series = longer.days.series()
    expected = outlook(series).expected
    if np.isnan(expected).all():
        return None
    so_far = np.cumsum(is_above_var(series.need_pnl(), series.need_var(0.99)))
    came = np.full(len(so_far), np.nan)
    came[:-HORIZON] = so_far[HORIZON:] - so_far[:-HORIZON]
    shown_days = slice(-len(window.days), None)
    return {"expected": expected[shown_days], "came": came[shown_days], "usual": USUAL}


def _tooltip(case: ExceptionEntry) -> list[str]:
    """Return the lines that the chart of losses shows for an exception."""
    size = "Missing"
    if case.excess:
        size = f"Excess {amount(case.excess)}"
    return [size, shown(case.explanation or "", 100)]


def _model_marks(
    window: Window, changes: Sequence[ModelChange]
) -> list[dict[str, Any]]:
    """Return each change of model, with the place of its first day in the window."""
    days = window.days
    return [
        {
            "place": int(np.searchsorted(days.dates, np.datetime64(change.date))),
            "name": shown(change.name, 40),
        }
        for change in changes
    ]


def chart_data(
    window: Window,
    longer: Window,
    cases: Sequence[ExceptionEntry],
    model_changes: Sequence[ModelChange] = (),
) -> dict[str, Any]:
    """Return every chart's data as JSON values, for the days that the rules count.

    `longer` also holds the year before the window. A chart that has no data is None.
    `model_changes` are those that lie within these days.
    """
    window = window.regulatory_window
    adjusted = adjusted_shortfall(window.days)
    data = {
        "dates": window.days.dates.astype(str),
        "notes": {case.date: _tooltip(case) for case in cases},
        "model_changes": _model_marks(window, model_changes),
        "losses": _losses(window),
        "rolling": _rolling(window, longer),
        "pit": _pit_tail(window.days.column("pit")),
        "histogram": _histogram(as_tested(window.days.series()).pit),
        "watch": _watch_score(window),
        "outlook": _outlook(window, longer),
        "adjusted": adjusted.model_dump(mode="json"),
    }
    return dict(plain(data))


def losses_chart_data(window: Window) -> dict[str, Any]:
    """Return the data of the chart of losses alone, as JSON values."""
    dates = window.days.dates.astype(str)
    return dict(plain({"dates": dates, "notes": {}, "losses": _losses(window)}))

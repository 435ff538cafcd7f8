"""The numbers behind a portfolio's charts. static/charts.js draws them."""

from typing import Any

import numpy as np

from backtests.engine import plain
from backtests.laws import binomial_mass
from backtests.series import Floats, percent, present
from tailwatch.days.fields import risk_field
from tailwatch.report.adjusted import adjusted_shortfall
from tailwatch.verdicts.counting import exception_days
from tailwatch.verdicts.regulatory import zones
from tailwatch.verdicts.windows import Window


def _losses(window: Window) -> dict[str, Any] | None:
    series = window.days.series()
    if series.pnl is None:
        return None
    limits: dict[str, Any] = {}
    for measure, usual, levels in (("var", 0.99, series.var), ("es", 0.975, series.es)):
        if levels:
            level = usual if usual in levels else max(levels)
            label = f"{'VaR' if measure == 'var' else 'ES'} {percent(level)}"
            limits[measure] = {"label": label, "values": -window.days.column(risk_field(measure, level))}
    worst = np.fmin(series.pnl, window.days.column("actual_pnl"))
    marked = np.any([*exception_days(window, 0.99).values(), np.zeros(len(worst), dtype=bool)], axis=0)
    return {"pnl": series.pnl, "exceptions": np.where(marked, np.nan_to_num(worst), np.nan), **limits}


def _rolling(longer: Window, shown: int, length: int) -> dict[str, Any] | None:
    """`longer` reaches at least `length` days further back than the days shown, where the history does."""
    stands = ~longer.days.among(longer.inputs.disregarded)
    counts = [
        np.convolve(days & stands, np.ones(length))[: len(days)]
        for days in exception_days(longer, 0.99).values()
    ]
    amber, red = zones(length)
    return (
        {"counts": np.max(counts, axis=0)[-shown:], "amber": amber, "red": red, "length": length}
        if counts
        else None
    )


def _pit_tail(pit: Floats) -> dict[str, Any] | None:
    pit, levels = pit[present(pit)], np.linspace(0.9, 1, 101)
    if not len(pit):
        return None
    band = [
        np.searchsorted(np.cumsum(binomial_mass(len(pit), level)), [0.025, 0.975]) / len(pit)
        for level in levels
    ]
    return {"levels": levels, "share": (pit <= levels[:, None]).mean(axis=1), "band": np.transpose(band)}


def chart_data(window: Window, longer: Window, length: int) -> dict[str, Any]:
    adjusted = adjusted_shortfall(window.days)
    data = {
        "dates": window.days.dates.astype(str),
        "losses": _losses(window),
        "rolling": _rolling(longer, len(window.days), length),
        "pit": _pit_tail(window.days.column("pit")),
        "adjusted": adjusted.model_dump(mode="json"),
    }
    return dict(plain(data))

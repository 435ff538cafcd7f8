"""How often the data checks doubt a sound desk, and find forecasts a day early."""

from collections.abc import Callable, Iterator, Sequence
from datetime import date
from functools import partial

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from backtests.series import Floats
from backtests.simulate.forecasters import historical, parametric, riskmetrics
from backtests.simulate.processes import BURN_IN, Garch, Paths
from backtests.simulate.testbed import T5
from benchmarks.studies.tables import Cell, Table
from tailwatch.days.calendars import business_days
from tailwatch.days.columns import Days
from tailwatch.days.table import CountingRules, day_table
from tailwatch.findings.drafts import Context
from tailwatch.findings.quality import findings_on

DAYS = 250
HISTORY = 500
DATES = business_days(None, date(2024, 1, 1), date(2024, 12, 31))[:DAYS]


def age_weighted(
    losses: Floats, days: int, decay: float, *, interpolate: bool = False
) -> Floats:
    """Return the age-weighted VaR at 99% of the last `days`, from 250 scenarios.

    The weights are those of Boudoukh, Richardson and Whitelaw (1998).
    """
    weights = decay ** np.arange(249, -1, -1.0)
    var = np.empty((len(losses), days))
    for desk, history in enumerate(losses[:, -days - 250 : -1]):
        windows = sliding_window_view(history, 250)
        order = np.argsort(-windows, axis=1)
        worst = np.take_along_axis(windows, order, 1)
        mass = np.cumsum(weights[order], 1) / weights.sum()
        if interpolate:
            var[desk] = [np.interp(0.01, mass[day], worst[day]) for day in range(days)]
        else:
            var[desk] = worst[np.arange(days), (mass < 0.01).sum(axis=1)]
    return var


def _historical(paths: Paths, days: int, scenarios: int) -> Floats:
    return historical(paths.losses, days, scenarios).var[0.99]


def _age_weighted(
    paths: Paths, days: int, decay: float, *, interpolate: bool = False
) -> Floats:
    return age_weighted(paths.losses, days, decay, interpolate=interpolate)


# Each gives the VaR at 99% of the paths' last days.
MODELS: dict[str, Callable[[Paths, int], Floats]] = {
    "Historical, 250 scenarios": partial(_historical, scenarios=250),
    "Historical, 500 scenarios": partial(_historical, scenarios=500),
    "Age-weighted, 0.98": partial(_age_weighted, decay=0.98),
    "Age-weighted, 0.99": partial(_age_weighted, decay=0.99),
    "Age-weighted, 0.98, interpolated": partial(
        _age_weighted, decay=0.98, interpolate=True
    ),
    "GARCH": lambda paths, days: parametric(paths, days, T5).var[0.99],
    "RiskMetrics": lambda paths, days: riskmetrics(paths.losses, days).var[0.99],
}


def codes(pnl: Floats, var: Floats) -> list[str]:
    """Return the codes of the findings on a year of P&L and VaR at 99%."""
    days = Days(DATES, {"pnl": pnl, "var_99": var}, np.ones(DAYS, dtype=bool))
    table = day_table(days, CountingRules(days.columns, missing_is_exception=True))
    context = Context("desk", "weekdays", table)
    return [finding.code for finding in findings_on(days, context)]


def study(samples: int, rng: np.random.Generator) -> Iterator[Table]:
    """Yield the shares of sound desks that are doubted, and of shifts that are found.

    A shift counts only if it hides two exceptions or more.
    """
    rows: dict[str, Sequence[Cell | str]] = {}
    for name, forecast in MODELS.items():
        paths = Garch().paths(T5.draw(rng, (samples, BURN_IN + HISTORY + DAYS + 1)))
        losses = paths.losses[:, -DAYS - 1 : -1]
        var = forecast(paths, DAYS + 1)
        right = var[:, :-1]
        early = var[:, 1:]
        hides = (losses > right).sum(axis=1) - (losses > early).sum(axis=1) >= 2
        doubted = [bool(codes(*desk)) for desk in zip(-losses, right, strict=True)]
        found = [
            "shifted_forecasts" in codes(*desk)
            for desk in zip(-losses[hides], early[hides], strict=True)
        ]
        rows[name] = [
            Cell(float(np.mean(each)), len(each)) for each in (doubted, found)
        ]
    yield Table(
        "Findings on a year of days",
        ("Sound desks with any finding", "Shifts found"),
        rows,
    )

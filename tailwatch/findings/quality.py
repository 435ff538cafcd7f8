"""Signs that days were prepared wrongly. Each may have an innocent cause, so none refuses or alters data."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from backtests.light.grid import grid_size
from backtests.result import NotApplicable
from backtests.series import Flags, Floats, percent, present
from backtests.spectral.spurious import find_suspects
from tailwatch.days.calendars import business_days
from tailwatch.days.columns import Days
from tailwatch.days.fields import split_field
from tailwatch.days.ranks import rank_correlation
from tailwatch.schemas.findings import DATES_SHOWN, Finding

FROZEN_DAYS = 10
JUMP = 100  # a slip of units is a thousandfold or more, and no market moves this much


@dataclass(frozen=True)
class Sign:
    code: str
    where: Flags
    message: str


def _risks(days: Days, measure: str = "") -> dict[str, Floats]:
    return {
        name: values
        for name, values in days.columns.items()
        if split_field(name) and name.startswith(measure)
    }


def _main_var(days: Days) -> Floats | None:
    return days.columns.get("var_99", next(iter(_risks(days, "var").values()), None))


def _pits(days: Days) -> Iterator[Sign]:
    series = days.series()
    if series.pit is None or series.pnl is None or not series.var:
        return
    pit, loss, grid = series.pit, -series.pnl, grid_size(series.pit)
    contradicts = np.zeros(len(days), dtype=bool)
    for level, var in series.var.items():
        # A rank among a few hundred scenarios is a rough measure of a probability.
        slack = 4 * np.sqrt(level * (1 - level) / grid) + 1 / grid if grid else 0.005
        well_inside = loss < 0.4 * var if grid else loss <= var
        contradicts |= ((loss > var) & (pit < level - slack)) | (well_inside & (pit > level + 0.005))
    yield Sign("pit_contradicts_var", contradicts, "The PIT and the P&L disagree on whether VaR was passed")
    with suppress(NotApplicable):
        suspects = find_suspects(series, 0.99 if series.var_at(0.99) is not None else max(series.var))
        far = suspects.spurious & (np.abs(pit - suspects.imputed) > 0.2)
        yield Sign("spurious_pit", far, "The PIT looks spurious: it is far from what the loss and VaR imply")


def _frozen(days: Days) -> Iterator[Sign]:
    # Historical simulation of an unchanged position repeats its VaR for months, while its volatility moves.
    live = "volatility" in days.columns and grid_size(days.column("pit")) > 0
    frozen = np.zeros(len(days), dtype=bool)
    for var in _risks(days, "var").values():
        moves = np.diff(var, prepend=np.nan) != 0
        run = np.cumsum(moves | (live & (np.diff(days.column("volatility"), prepend=np.nan) != 0)))
        frozen |= np.bincount(run)[run] >= FROZEN_DAYS
    yield Sign(
        "frozen_var", frozen, f"VaR is frozen: it stays the same for {FROZEN_DAYS} days or more in a row"
    )


def _units(days: Days) -> Iterator[Sign]:
    jumps = np.zeros(len(days), dtype=bool)
    for name, values in days.columns.items():
        places = np.flatnonzero(np.abs(values) > 0)
        span = 1 if split_field(name) or name == "volatility" else 9  # one P&L can be tiny by chance
        if name != "pit" and len(places) > span:
            sizes = np.log(np.abs(values[places]))
            usual = np.sort(sliding_window_view(sizes, span), axis=1)[:, span // 2]
            jumps[places[span:]] |= sizes[span:] - usual[:-1] > np.log(JUMP if span == 1 else 3 * JUMP)
            jumps[places[span : len(usual)]] |= usual[:-span] - usual[span:] > np.log(JUMP)
    yield Sign("unit_jump", jumps, "Amounts jump a hundredfold or more, as if their units had changed")
    var, pnl = _main_var(days), days.series().pnl
    if var is not None and pnl is not None and (both := (var > 0) & (np.abs(pnl) > 0)).sum() >= 5:
        typical = np.median(np.abs(pnl[both]) / var[both])
        mismatch = both & (not 1 / (2 * JUMP) < typical < JUMP / 5)
        yield Sign(
            "unit_mismatch", mismatch, f"P&L is typically {typical:.2g} times VaR, as if their units differed"
        )


def _values(days: Days) -> Iterator[Sign]:
    series = days.series()
    for level, es in series.es.items():
        if (var := series.var_at(level)) is not None:
            yield Sign("es_equals_var", es == var, f"ES equals VaR at {percent(level)}, and should exceed it")
    if risks := list(_risks(days).values()):
        yield Sign(
            "negative_var", np.any(np.less(risks, 0), axis=0), "VaR or ES is negative, and is kept as sent"
        )


def _shifted(days: Days) -> Iterator[Sign]:
    """A forecast reacts to a move on the next day. It should not react on the day itself, or only later."""
    var, pnl = _main_var(days), days.series().pnl
    if var is None or pnl is None or len(days) < 30:
        return
    var = np.where(var > 0, var, np.nan)
    change, move = var[3:] / var[2:-1], np.abs(pnl[1:]) / var[:-1]
    scores = []
    for lag in range(3):
        lagged = move[2 - lag : len(move) - lag]
        both = present(change, lagged)
        correlation = rank_correlation(change[both], lagged[both])
        scores.append(correlation if correlation * np.sqrt(both.sum()) > 4.5 else 0.0)
    for lag, cause in (
        (0, "early: VaR reacts to its own day's P&L"),
        (2, "late: VaR reacts two days after a move"),
    ):
        if scores[lag] > max(0.3, 2 * scores[1]):
            yield Sign("shifted_forecasts", days.filed, f"The forecasts look shifted a day {cause}")


def _dates(days: Days, calendar: str | None) -> Iterator[Sign]:
    usual = business_days(calendar, days.first, days.last)
    yield Sign(
        "non_business_day", ~np.isin(days.dates, usual), "There are rows for days that are not business days"
    )
    empty = ~days.filed
    for values in days.columns.values():
        empty = empty | (np.isnan(values) & np.logical_or.accumulate(~np.isnan(values)))
    yield Sign("missing_values", empty, "There are gaps: a row or a value is missing")
    if calendar is None:  # then a weekday or two may be holidays
        skipped = np.diff(np.searchsorted(usual, days.dates), prepend=0) - 1
        many = skipped[skipped > 0].sum() > max(10, 0.1 * len(usual))
        yield Sign("gap", skipped >= (1 if many else 3), "There is a gap of missing weekdays just before")


CHECKS: tuple[Callable[[Days], Iterator[Sign]], ...] = (_pits, _frozen, _units, _values, _shifted)


def findings_on(days: Days, portfolio: str, calendar: str | None, only: Flags | None = None) -> list[Finding]:
    """`only` limits the findings to some of the days; the others are then just their context."""
    found = []
    for sign in (*(sign for check in CHECKS for sign in check(days)), *_dates(days, calendar)):
        if dates := days.dates[sign.where if only is None else sign.where & only].tolist():
            when = (
                f"on {dates[0]}"
                if len(dates) == 1
                else f"{len(dates):,} days, from {dates[0]} to {dates[-1]}"
            )
            message = f"{sign.message} ({when})."
            found.append(
                Finding(
                    code=sign.code,
                    portfolio=portfolio,
                    message=message,
                    days=len(dates),
                    dates=dates[:DATES_SHOWN],
                )
            )
    return found

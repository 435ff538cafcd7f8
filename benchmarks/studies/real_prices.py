"""The lights that the usual models get on real prices, year by year."""

from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from backtests import Series, statistical_light, watch
from backtests.simulate.real_desks import FEEDS, Rng
from benchmarks.studies import prices
from benchmarks.studies.tables import Cell, Table
from tailwatch.verdicts.regulatory import zones

YEAR = 250


class Year(NamedTuple):
    """The warnings that one book gets in one year."""

    basel_flagged: bool
    basel_red: bool
    light_flagged: bool
    light_red: bool
    watch_alarmed: bool


def _days_of(desk: Series, days: slice) -> Series:
    """Return these days of a desk that has the full feed."""
    return Series(
        pnl=desk.need_pnl()[days],
        var={level: values[days] for level, values in desk.var.items()},
        es={level: values[days] for level, values in desk.es.items()},
        pit=desk.need_pit()[days],
    )


def _years(desk: Series) -> Iterator[Year]:
    """Yield the warnings of each whole year of 250 days, with the full feed.

    The watch runs through the whole history, and counts if its alarm is on on any day.
    """
    sent = FEEDS["full"](desk)
    alarms = watch(sent).alarms
    amber_from, red_from = zones(YEAR)
    for start in range(0, len(desk) - YEAR + 1, YEAR):
        days = slice(start, start + YEAR)
        year = _days_of(sent, days)
        exceptions = int(np.sum(-year.need_pnl() > year.need_var(0.99)))
        light = statistical_light(year).light
        yield Year(
            basel_flagged=exceptions >= amber_from,
            basel_red=exceptions >= red_from,
            light_flagged=light in ("amber", "red"),
            light_red=light == "red",
            watch_alarmed=bool(alarms[days].any()),
        )


def _row(markets: Iterable[str], model: str) -> list[Cell | str]:
    """Return the number of years, and the shares of them that get each warning."""
    years: list[Year] = []
    for market in markets:
        for _, desk in prices.forecast_desks(market, model):
            years.extend(_years(desk))
    shares = [Cell(share, len(years)) for share in np.mean(years, axis=0)]
    return [f"{len(years):,}", *shares]


def study(samples: int, rng: Rng) -> Iterator[Table]:
    """Yield the warnings of each model. Nothing is drawn, so no argument is used."""
    columns = [
        "years",
        "Basel: amber or red",
        "Basel: red",
        "light: amber or red",
        "light: red",
        "watch",
    ]
    others = [name for name in prices.markets() if "share" not in name]
    groups = {"Books of shares": ["share books"], "Other markets": others}
    for title, markets in groups.items():
        rows: dict[str, Sequence[Cell | str]] = {
            model: _row(markets, model) for model in prices.MODELS
        }
        yield Table(title, columns, rows)

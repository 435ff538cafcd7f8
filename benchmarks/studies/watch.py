"""False alarms of the watch in a year of daily looks, and its delay once volatility is understated."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from backtests import Series, statistical_light, watch
from backtests.simulate.forecasters import Desks
from backtests.simulate.real_desks import CORRECT, FEEDS, Design, Rng
from backtests.simulate.testbed import T5, simulate_desks
from benchmarks.studies.tables import Cell, Table

YEAR = 250
WATCHED = ("full", "no PITs", "99 alone")


def _with_pnl(desks: Desks, pnl: np.ndarray) -> Desks:
    return replace(desks, pnl=pnl, pit=T5.cdf(-pnl / desks.volatility))


def _fees(rng: Rng, count: int, days: int) -> Desks:
    desks = CORRECT["t5"](rng, count, days)
    return _with_pnl(desks, desks.pnl + 0.3 * desks.volatility)


SOUND: dict[str, Design] = {
    **{
        name: CORRECT[name]
        for name in ("t5", "a flat week", "flat on a fifth of days", "mostly zero")
    },
    "PITs on a grid": lambda rng, count, days: simulate_desks(
        "correct-grid", count, days, rng
    ),
    "steady fees": _fees,
    "conservative": lambda rng, count, days: simulate_desks(
        "conservative", count, days, rng
    ),
}


def false_alarms(design: Design, feed: str, samples: int, rng: Rng) -> float:
    """In the second of two sound years."""
    desks = map(design(rng, samples, 2 * YEAR).series, range(samples))
    return float(
        np.mean([watch(FEEDS[feed](desk)).alarms[YEAR:].any() for desk in desks])
    )


def median_delay(share: float, feed: str, samples: int, rng: Rng) -> float:
    """After a sound year, forecasts are this share of what they should be.

    Desks that alarm before are left out.
    """
    desks = CORRECT["t5"](rng, samples, 3 * YEAR)
    desks = _with_pnl(desks, desks.pnl / np.where(np.arange(3 * YEAR) < YEAR, 1, share))
    alarms = np.array(
        [watch(FEEDS[feed](desks.series(desk))).alarms for desk in range(samples)]
    )
    later = alarms[~alarms[:, YEAR - 1], YEAR:]
    return float(
        np.median(np.where(later.any(axis=1), later.argmax(axis=1) + 1, np.inf))
    )


def _light_alarms(desk: Series) -> bool:
    def window(days: slice) -> Series:
        var, es = (
            {level: values[days] for level, values in risk.items()}
            for risk in (desk.var, desk.es)
        )
        return Series(desk.need_pnl()[days], var, es, desk.need_pit()[days])

    return any(
        statistical_light(window(slice(day, day + YEAR))).light != "green"
        for day in range(1, YEAR + 1)
    )


def study(samples: int, rng: Rng) -> Iterator[Table]:
    rows: dict[str, Sequence[Cell | str]] = {
        name: [
            Cell(false_alarms(design, feed, samples, rng), samples) for feed in WATCHED
        ]
        for name, design in SOUND.items()
    }
    yield Table(f"Sound desks that alarm in a year, {samples:,} desks", WATCHED, rows)
    rows = {
        f"volatility {1 - share:.0%} too low": [
            f"{median_delay(share, feed, samples, rng):.0f}" for feed in WATCHED
        ]
        for share in (0.75, 0.5)
    }
    yield Table("Median delay in days", WATCHED, rows)
    few = samples // 10
    desks = map(
        FEEDS["full"], map(CORRECT["t5"](rng, few, 2 * YEAR).series, range(few))
    )
    yield Table(
        f"The statistical light, looked at daily for a year, {few:,} desks",
        ["amber or red at least once"],
        {"t5": [Cell(float(np.mean(list(map(_light_alarms, desks)))), few)]},
    )

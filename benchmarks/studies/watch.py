"""The watch's false alarms in a year, and its delay once volatility is understated."""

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
    """Return the desks with this P&L, and the PITs that their forecasts give it."""
    return replace(desks, pnl=pnl, pit=T5.cdf(-pnl / desks.volatility))


def _fees(rng: Rng, count: int, days: int) -> Desks:
    """Return correct desks that also earn a steady fee each day."""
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
    """Return the share of desks that alarm in the second of two sound years."""
    desks = map(design(rng, samples, 2 * YEAR).series, range(samples))
    alarmed = [watch(FEEDS[feed](desk)).alarms[YEAR:].any() for desk in desks]
    return float(np.mean(alarmed))


def median_delay(share: float, feed: str, samples: int, rng: Rng) -> float:
    """Return the median number of days from a break in the forecasts to an alarm.

    After a sound year, the forecasts are this `share` of what they should be. Desks
    that are under an alarm at the break are left out.
    """
    desks = CORRECT["t5"](rng, samples, 3 * YEAR)
    desks = _with_pnl(desks, desks.pnl / np.where(np.arange(3 * YEAR) < YEAR, 1, share))
    alarms = np.array(
        [watch(FEEDS[feed](desks.series(desk))).alarms for desk in range(samples)]
    )
    later = alarms[~alarms[:, YEAR - 1], YEAR:]
    delays = np.where(later.any(axis=1), later.argmax(axis=1) + 1, np.inf)
    return float(np.median(delays))


def _light_alarms(desk: Series) -> bool:
    """Return whether the statistical light leaves green on a day of the second year."""

    def window(days: slice) -> Series:
        var = {level: values[days] for level, values in desk.var.items()}
        es = {level: values[days] for level, values in desk.es.items()}
        return Series(desk.need_pnl()[days], var, es, desk.need_pit()[days])

    return any(
        statistical_light(window(slice(day, day + YEAR))).light != "green"
        for day in range(1, YEAR + 1)
    )


def study(samples: int, rng: Rng) -> Iterator[Table]:
    """Yield the watch's false alarms and delays, and the light's false alarms."""
    rows: dict[str, Sequence[Cell | str]] = {}
    for name, design in SOUND.items():
        rows[name] = [
            Cell(false_alarms(design, feed, samples, rng), samples) for feed in WATCHED
        ]
    yield Table(f"Sound desks that alarm in a year, {samples:,} desks", WATCHED, rows)

    rows = {}
    for share in (0.75, 0.5):
        rows[f"volatility {1 - share:.0%} too low"] = [
            f"{median_delay(share, feed, samples, rng):.0f}" for feed in WATCHED
        ]
    yield Table("Median delay in days", WATCHED, rows)

    few = samples // 10
    desks = CORRECT["t5"](rng, few, 2 * YEAR)
    alarmed = [_light_alarms(FEEDS["full"](desks.series(i))) for i in range(few)]
    yield Table(
        f"The statistical light, looked at daily for a year, {few:,} desks",
        ["amber or red at least once"],
        {"t5": [Cell(float(np.mean(alarmed)), few)]},
    )

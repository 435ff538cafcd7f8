"""How well a verdict measures the size of a flaw, and how often it names the flaw."""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

from backtests import Flaw, Series, statistical_light, understatement
from backtests.series import Floats
from backtests.simulate.forecasters import Desks
from backtests.simulate.real_desks import CORRECT, FEEDS, Rng
from backtests.simulate.testbed import simulate_desks
from benchmarks.studies.tables import Cell, Table, in_batches

YEAR = 250
TRUE_FACTOR = 1.5
PLANTED = {
    "low-volatility": Flaw.TOO_LOW,
    "normal-tails": Flaw.THIN_TAIL,
    "low-es": Flaw.ES_TOO_LOW,
    "historical": Flaw.SLOW,
}


def _desks(name: str, samples: int, design: Callable[[int], Desks]) -> Iterator[Series]:
    """Yield so many desks of a design, with every forecast."""
    return in_batches(name, samples, lambda size: map(design(size).series, range(size)))


def _test_bed(model: str, rng: Rng) -> Callable[[int], Desks]:
    """Return a function that makes so many desks of a model of the test bed."""
    return partial(simulate_desks, model, days=YEAR, rng=rng)


def _estimates_and_bounds(desk: Series) -> list[tuple[float, float]]:
    """Return the estimate and the lower bound of the factor on VaR, and then on ES."""
    found = understatement(desk)
    scales = [found.var_scale, found.es_scale]
    return [(scale.estimate, scale.low) for scale in scales if scale]


def _cells(estimates: Floats, lows: Floats) -> list[Cell]:
    """Return one forecast's cells, from the factors of correct desks.

    Dividing a desk's forecasts by a number multiplies its factors by that number, so
    the same desks serve for the true factor of 1.5.
    """
    return [
        Cell(float(np.mean(lows > 1)), len(lows)),
        Cell(float(np.mean(TRUE_FACTOR * lows > 1)), len(lows)),
        Cell(float(np.median(np.abs(estimates - 1))), len(lows)),
    ]


def scale_table(samples: int, rng: Rng) -> Table:
    """Return the false alarms, the power and the error of the factors, by design."""
    designs = {name: _test_bed(name, rng) for name in ("correct", "correct-grid")}
    for name, design in CORRECT.items():
        designs[name] = partial(lambda size, make: make(rng, size, YEAR), make=design)
    rows = {}
    for name, make_desks in designs.items():
        desks = _desks(name, samples, make_desks)
        found = np.array([_estimates_and_bounds(desk) for desk in desks])
        rows[name] = [*_cells(*found[:, 0].T), *_cells(*found[:, 1].T)]
    columns = [
        f"{forecast}: {measure}"
        for forecast in ("VaR", "ES")
        for measure in ("`low` > 1 if correct", "at a factor of 1.5", "median error")
    ]
    return Table("The factors on VaR and ES, in %", columns, dict(rows))


def flaw_table(samples: int, rng: Rng, feeds: tuple[str, ...] = ("full",)) -> Table:
    """Return how often the planted flaw is named first, among the flagged desks."""
    rows = {}
    for model, planted in PLANTED.items():
        cells = []
        for feed in feeds:
            desks = map(FEEDS[feed], _desks(model, samples, _test_bed(model, rng)))
            flaws = [statistical_light(desk).flaws for desk in desks]
            is_named = [named[0] is planted for named in flaws if named]
            cells.append(Cell(float(np.mean(is_named)), len(is_named)))
        rows[f"{model} (`{planted}`)"] = cells
    return Table("The planted flaw is named first, in %", feeds, dict(rows))


def study(samples: int, rng: Rng) -> Iterator[Table]:
    """Yield the tables of the factors and of the flaws."""
    yield scale_table(samples, rng)
    yield flaw_table(samples, rng, feeds=("full", "no PITs"))

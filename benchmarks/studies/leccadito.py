"""Leccadito, Boffelli and Urga's Table 1, panels A, B and D.

It shows power, with simulated critical values.
"""

from collections.abc import Callable, Iterator, Sequence
from functools import partial

import numpy as np

from backtests import Series
from backtests.series import Floats
from backtests.simulate.forecasters import (
    Desks,
    historical,
    riskmetrics,
    rolling_normal,
)
from backtests.simulate.processes import BURN_IN, Garch
from backtests.simulate.shocks import ScaledT
from benchmarks.studies.tables import Cell, Table, Test, beside, in_batches, rejections

PAPER_SAMPLES = 10_000
FORECASTERS: dict[str, Callable[[Floats, int], Desks]] = {
    "A, normal": rolling_normal,
    "B, historical": partial(historical, hazen=True),
    "D, RiskMetrics": riskmetrics,
}
TABLE_1 = {
    ("A, normal", 250): "16.3 14.7 17.7 20.9 21.5",
    ("A, normal", 500): "22.6 20.0 22.8 30.3 30.7",
    ("A, normal", 1000): "41.7 34.5 38.1 51.7 52.8",
    ("A, normal", 2500): "83.4 73.6 81.8 90.2 90.0",
    ("B, historical", 250): "5.8 9.7 13.6 15.6 15.7",
    ("B, historical", 500): "2.5 9.0 13.2 15.4 14.2",
    ("B, historical", 1000): "2.2 10.3 16.1 17.5 15.9",
    ("B, historical", 2500): "3.2 14.5 24.0 28.4 24.4",
    ("D, RiskMetrics", 250): "11.6 9.9 11.9 13.8 13.8",
    ("D, RiskMetrics", 500): "22.2 15.6 18.6 25.2 26.8",
    ("D, RiskMetrics", 1000): "43.5 30.4 36.6 49.9 51.1",
    ("D, RiskMetrics", 2500): "88.4 74.7 84.2 91.4 91.9",
}


def _desks(
    rng: np.random.Generator, panel: str, days: int, size: int
) -> Iterator[Series]:
    """Return `size` desks with the paper's GARCH losses, and this panel's forecasts."""
    shocks = ScaledT(6.5).draw(rng, (size, BURN_IN + 250 + days))
    losses = Garch(0.05, 0.05, 0.9).paths(shocks).losses
    return map(FORECASTERS[panel](losses, days).series, range(size))


def study(
    samples: int, rng: np.random.Generator, longest: int = 2500
) -> Iterator[Table]:
    """Yield our power beside the paper's, for samples of up to `longest` days."""
    sampling = {"draws": min(50_000, 25 * samples), "ties": "random"}
    tests: list[Test] = [("perignon_smith", sampling), ("multilevel_markov", sampling)]
    tests += [("multilevel_pearson", sampling | {"lags": lags}) for lags in (1, 5, 10)]
    rows: dict[str, Sequence[Cell | str]] = {}
    for (panel, days), printed in TABLE_1.items():
        if days <= longest:
            name = f"{panel}, {days} days"
            desks = in_batches(name, samples, partial(_desks, rng, panel, days))
            rates = rejections(desks, tests)
            rows[name] = beside(rates, samples, printed, PAPER_SAMPLES)
    yield Table("Table 1, power", ("PS", "Markov", "X1", "X5", "X10"), rows)

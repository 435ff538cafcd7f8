"""How often each test of exceptions or PITs rejects a correct model on 250 days."""

from collections.abc import Iterator, Sequence

import numpy as np

from backtests import METHODS, standard_suite
from backtests.simulate.testbed import simulate_desks
from benchmarks.studies.tables import Cell, Table, in_batches, p_values


def tabled(method: str) -> bool:
    """Return whether the method's null law depends on the sample size alone."""
    return not METHODS[method].function.__module__.startswith("backtests.regression")


def study(samples: int, rng: np.random.Generator) -> Iterator[Table]:
    """Yield the worst size of each method, among its variants in the suite."""
    suite = standard_suite(simulate_desks("correct", 1, 250, rng).series(0))
    # The regression tests have a study of their own, and the screen for spurious PITs
    # has no p-value.
    tests = [test for test in suite if tabled(test[0]) and test[0] != "spurious_pit"]
    desks = in_batches(
        "Size",
        samples,
        lambda size: map(simulate_desks("correct", size, 250, rng).series, range(size)),
    )
    rates = (p_values(desks, tests) <= 0.05).mean(axis=0)
    rows: dict[str, Sequence[Cell | str]] = {}
    for method in dict.fromkeys(method for method, _ in tests):
        own = rates[[name == method for name, _ in tests]]
        rows[f"`{method}`"] = [
            str(len(own)),
            Cell(own[:, 0].max(), samples),
            f"{100 * own[:, 1].max():.1f}",
        ]
    yield Table(
        "Worst size among each method's variants in the suite",
        ("variants", "`p_value`", "`p_value_asymptotic`"),
        rows,
    )

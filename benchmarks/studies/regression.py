"""Size and power of the tests of P&L against VaR and ES.

The sizes are set beside Bayer and Dimitriadis's Table 1.
"""

from collections.abc import Iterator, Sequence
from functools import partial
from typing import Any

import numpy as np

from backtests import Series, run
from backtests.regression.multi_quantile import HYPOTHESES
from backtests.simulate.forecasters import parametric
from backtests.simulate.processes import BURN_IN, Garch
from backtests.simulate.shocks import Normal
from backtests.simulate.testbed import simulate_desks
from benchmarks.studies.tables import (
    Cell,
    Table,
    Test,
    in_batches,
    label,
    p_values,
    rejections,
)

# A Monte Carlo test's size does not depend on its draws. The default 999 would add some
# power.
DRAWS = 99
PAPER_SAMPLES = 10_000
ONE_SIDED = {"alternative": "understated"}


def _tests() -> Iterator[Test]:
    """Yield the tests, in the order of the table's rows."""
    for version in ("strict", "auxiliary", "intercept", "intercept_only"):
        yield "esr", {"version": version}
    yield "esr", {"version": "intercept"} | ONE_SIDED
    for covariance in ("classical", "robust_theorem"):
        yield "esr", {"version": "strict", "covariance": covariance}
    yield "esr", {"version": "strict", "resampling": "pairs"}
    for standardized in (False, True):
        yield "exceedance_residual", {"standardized": standardized}
        yield "exceedance_residual", {"standardized": standardized} | ONE_SIDED
    for kind in ("simple", "general"):
        yield "conditional_calibration", {"kind": kind}
        yield "conditional_calibration", {"kind": kind} | ONE_SIDED
    for kind in ("Z1", "Z2", "ridge"):
        yield "acerbi_szekely", {"kind": kind}
    for variant in (
        {"estimator": "qml"},
        {"estimator": "sur"},
        {"resampling": "pairs"},
    ):
        for hypothesis in HYPOTHESES:
            yield "multi_quantile", {"hypothesis": hypothesis} | variant


TESTS = list(_tests())
# Table 1, AR-GARCH with φ = 0.5, at 250 and 1,000 days. These are sizes of the
# asymptotic tests.
TABLE_1 = {
    "`esr` strict": (4, 4),
    "`esr` auxiliary": (4, 4),
    "`esr` intercept": (11, 7),
    "`esr` strict, classical": (17, 9),
    "`conditional_calibration` simple": (22, 10),
    "`conditional_calibration` general": (6, 7),
}


def _batch(
    rng: np.random.Generator, design: str, days: int, size: int
) -> Iterator[Series]:
    """Return `size` desks of a design. Only those of "power" have a flawed model."""
    if design == "AR-GARCH":  # (3.2)
        shocks = Normal().draw(rng, (size, BURN_IN + days))
        paths = Garch(ar=0.5, on_losses=True).paths(shocks)
        desks = parametric(paths, days, Normal())
    elif design == "power":
        desks = simulate_desks("historical", size, days, rng)
    else:
        desks = simulate_desks("correct", size, days, rng)
    return map(desks.series, range(size))


def _table(rng: np.random.Generator, days: int, samples: int) -> Table:
    """Return the size and power of every test, on samples of so many days."""
    tests = [(method, params | {"draws": DRAWS}) for method, params in TESTS]
    found = {}
    for design in ("GARCH-t5", "AR-GARCH", "power"):
        batch = partial(_batch, rng, design, days)
        desks = in_batches(f"{design}, {days} days", samples, batch)
        found[design] = p_values(desks, tests)
    rates = {design: (each <= 0.05).mean(axis=0) for design, each in found.items()}
    unanswered = np.isnan(found["GARCH-t5"][..., 0]).mean(axis=0)

    rows: dict[str, Sequence[Cell | str]] = {}
    for index, name in enumerate(map(label, tests)):
        t5_size, t5_asymptotic = rates["GARCH-t5"][index]
        ar_size, ar_asymptotic = rates["AR-GARCH"][index]
        power, _ = rates["power"][index]
        rows[name] = [
            Cell(t5_size, samples),
            Cell(ar_size, samples),
            f"{100 * t5_asymptotic:.1f}",
            Cell(
                ar_asymptotic, samples, _printed_size(name, days), PAPER_SAMPLES, 0.01
            ),
            f"{100 * power:.1f}",
            f"{100 * unanswered[index]:.1f}",
        ]
    columns = (
        "size, t5",
        "size, AR",
        "asymptotic, t5",
        "asymptotic, AR",
        "power",
        "no answer, t5",
    )
    return Table(f"{days:,} days, {samples:,} samples", columns, rows)


def _printed_size(name: str, days: int) -> float | None:
    """Return the size that Table 1 gives for the test, if it has the test."""
    if name not in TABLE_1:
        return None
    at_250, at_1000 = TABLE_1[name]
    if days > 250:
        return at_1000 / 100
    return at_250 / 100


def study(
    samples: int, rng: np.random.Generator, lengths: Sequence[int] = (250, 1000)
) -> Iterator[Table]:
    """Yield a table for each length. `samples` is for 250 days, and others get half."""
    for days in lengths:
        if days == 250:
            yield _table(rng, days, samples)
        else:
            yield _table(rng, days, samples // 2)


def _coverage(tests: Sequence[dict[str, Any]], coefficient: str) -> Cell:
    """Return the share of one level's tests that do not reject the coefficient."""
    covered = [test.get(f"{coefficient}_p_value", 1) > 0.05 for test in tests]
    return Cell(float(np.mean(covered)), len(covered))


def level_study(samples: int, rng: np.random.Generator) -> Iterator[Table]:
    """Yield two tables on the multi-quantile tests.

    The first has their size where they switch to the pairs bootstrap. The second has
    the coverage of the tests of one level.
    """
    tests: list[Test] = [
        ("multi_quantile", {"hypothesis": name, "draws": DRAWS}) for name in HYPOTHESES
    ]
    desks = in_batches("500 days", samples, partial(_batch, rng, "GARCH-t5", 500))
    yield Table(
        "Size of `multi_quantile` at 500 days",
        HYPOTHESES,
        {"GARCH-t5": [Cell(rate, samples) for rate in rejections(desks, tests)]},
    )

    coefficients = ("intercept", "slope")
    rows: dict[str, Sequence[Cell | str]] = {}
    for days in (250, 1000):
        batch = partial(_batch, rng, "GARCH-t5", days)
        found = []
        for desk in in_batches(f"Extremal, {days} days", samples, batch):
            result = run(desk, "multi_quantile", level_tests="extremal", draws=DRAWS)
            found.append(result.details["level_tests"])
        for of_one_level in zip(*found, strict=True):
            name = f"{days:,} days at {of_one_level[0]['level']}"
            rows[name] = [_coverage(of_one_level, each) for each in coefficients]
    yield Table("Coverage of 95% intervals by extremal subsampling", coefficients, rows)

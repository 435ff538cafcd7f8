"""Size and power of the tests of P&L against VaR and ES, beside Bayer and Dimitriadis's Table 1."""

from collections.abc import Iterator, Sequence
from functools import partial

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

# A Monte Carlo test's size does not depend on its draws; the default 999 would add some power.
DRAWS, PAPER_SAMPLES = 99, 10_000
ONE_SIDED = {"alternative": "understated"}
TESTS: list[Test] = [
    *(
        ("esr", {"version": version})
        for version in ("strict", "auxiliary", "intercept", "intercept_only")
    ),
    ("esr", {"version": "intercept"} | ONE_SIDED),
    *(
        ("esr", {"version": "strict", "covariance": name})
        for name in ("classical", "robust_theorem")
    ),
    ("esr", {"version": "strict", "resampling": "pairs"}),
    *(
        ("exceedance_residual", {"standardized": flag} | side)
        for flag in (False, True)
        for side in ({}, ONE_SIDED)
    ),
    *(
        ("conditional_calibration", {"kind": kind} | side)
        for kind in ("simple", "general")
        for side in ({}, ONE_SIDED)
    ),
    *(("acerbi_szekely", {"kind": kind}) for kind in ("Z1", "Z2", "ridge")),
    *(
        ("multi_quantile", {"hypothesis": name, "estimator": how})
        for how in ("qml", "sur")
        for name in HYPOTHESES
    ),
    *(
        ("multi_quantile", {"hypothesis": name, "resampling": "pairs"})
        for name in HYPOTHESES
    ),
]
# Table 1, AR-GARCH with φ = 0.5, at 250 and 1,000 days. These are sizes of the asymptotic tests.
TABLE_1 = {
    "`esr` strict": (4, 4),
    "`esr` auxiliary": (4, 4),
    "`esr` intercept": (11, 7),
    "`esr` strict, classical": (17, 9),
    "`conditional_calibration` simple": (22, 10),
    "`conditional_calibration` general": (6, 7),
}


def _desks(
    rng: np.random.Generator, design: str, days: int, size: int
) -> Iterator[Series]:
    if design == "AR-GARCH":  # (3.2)
        paths = Garch(ar=0.5, on_losses=True).paths(
            Normal().draw(rng, (size, BURN_IN + days))
        )
        return map(parametric(paths, days, Normal()).series, range(size))
    return map(
        simulate_desks(
            "historical" if design == "power" else "correct", size, days, rng
        ).series,
        range(size),
    )


def study(
    samples: int, rng: np.random.Generator, lengths: Sequence[int] = (250, 1000)
) -> Iterator[Table]:
    """`samples` is for 250 days; 1,000 days get half as many."""
    tests = [(method, params | {"draws": DRAWS}) for method, params in TESTS]
    for days in lengths:
        count = samples if days == 250 else samples // 2
        t5, ar, power = (
            p_values(
                in_batches(
                    f"{design}, {days} days", count, partial(_desks, rng, design, days)
                ),
                tests,
            )
            for design in ("GARCH-t5", "AR-GARCH", "power")
        )
        rows: dict[str, Sequence[Cell | str]] = {}
        for i, name in enumerate(map(label, tests)):
            rates = [(found[:, i] <= 0.05).mean(axis=0) for found in (t5, ar, power)]
            paper = TABLE_1[name][days > 250] / 100 if name in TABLE_1 else None
            rows[name] = [
                Cell(rates[0][0], count),
                Cell(rates[1][0], count),
                f"{100 * rates[0][1]:.1f}",
                Cell(rates[1][1], count, paper, PAPER_SAMPLES, 0.01),
                f"{100 * rates[2][0]:.1f}",
                f"{100 * np.isnan(t5[:, i, 0]).mean():.1f}",
            ]
        columns = (
            "size, t5",
            "size, AR",
            "asymptotic, t5",
            "asymptotic, AR",
            "power",
            "no answer, t5",
        )
        yield Table(f"{days:,} days, {count:,} samples", columns, rows)


def level_study(samples: int, rng: np.random.Generator) -> Iterator[Table]:
    """The multi-quantile tests where they switch to the pairs bootstrap, and the tests of one level."""
    tests: list[Test] = [
        ("multi_quantile", {"hypothesis": name, "draws": DRAWS}) for name in HYPOTHESES
    ]
    rates = rejections(
        in_batches("500 days", samples, partial(_desks, rng, "GARCH-t5", 500)), tests
    )
    yield Table(
        "Size of `multi_quantile` at 500 days",
        HYPOTHESES,
        {"GARCH-t5": [Cell(rate, samples) for rate in rates]},
    )

    rows: dict[str, Sequence[Cell | str]] = {}
    for days in (250, 1000):
        found = [
            run(desk, "multi_quantile", level_tests="extremal", draws=DRAWS).details[
                "level_tests"
            ]
            for desk in in_batches(
                f"Extremal, {days} days",
                samples,
                partial(_desks, rng, "GARCH-t5", days),
            )
        ]
        for level in zip(*found, strict=True):
            rows[f"{days:,} days at {level[0]['level']}"] = [
                Cell(
                    float(
                        np.mean(
                            [test.get(f"{name}_p_value", 1) > 0.05 for test in level]
                        )
                    ),
                    samples,
                )
                for name in ("intercept", "slope")
            ]
    yield Table(
        "Coverage of 95% intervals by extremal subsampling",
        ("intercept", "slope"),
        rows,
    )

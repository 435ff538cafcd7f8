"""python -m benchmarks.speed: the statistics on one core, against R's quantreg in the same run.

The baseline needs Rscript with quantreg (Debian's r-cran-quantreg).
"""

import resource
import subprocess
import tempfile
from collections.abc import Callable
from functools import partial

import numpy as np
from threadpoolctl import threadpool_limits

import backtests
from backtests import Series
from backtests.simulate.forecasters import Desks
from backtests.simulate.testbed import simulate_desks
from benchmarks.fleet import seconds
from benchmarks.studies.tables import Table

DRAWS, DESKS = 999, 5
QUANTREG = """
suppressMessages(library(quantreg)); d <- as.matrix(read.table(commandArgs(TRUE)[1])); n <- nrow(d)
x <- lapply(1:300, function(i) sample(n, n, TRUE)); y <- lapply(x, function(j) d[j, 1])
x <- lapply(x, function(j) cbind(1, d[j, 2])); options(warn = -1); invisible(rq.fit.br(x[[1]], y[[1]], 0.975))
cat(system.time(for (i in 1:300) rq.fit.br(x[[i]], y[[i]], 0.975))[["elapsed"]] / 300)
"""


def typical(desks: Desks, work: Callable[[Series], object]) -> float:
    """The median over desks, each as a new Series so that no bootstrap is reused."""
    return float(
        np.median([seconds(partial(work, desks.series(i))) for i in range(len(desks))])
    )


def quantreg_fit(series: Series) -> float:
    """Seconds for `rq.fit.br` alone, on resamples that were drawn beforehand."""
    with tempfile.NamedTemporaryFile("w") as file:
        np.savetxt(file.name, np.c_[-series.need_pnl(), series.need_var(0.975)])
        return float(
            subprocess.run(
                ["Rscript", "-e", QUANTREG, file.name], capture_output=True, check=True
            ).stdout
        )


def tabled_tests(series: Series) -> None:
    """The spectral, multilevel and exact ES part of the suite."""
    for method, params in backtests.standard_suite(series):
        if backtests.METHODS[method].function.__module__.split(".")[1] in (
            "spectral",
            "multilevel",
            "shortfall",
        ):
            backtests.run(series, method, **params)


def main() -> None:
    threadpool_limits(1)
    rng = np.random.default_rng(0)
    print(f"Loading or compiling the solvers: {seconds(backtests.warm_up):.1f} s")
    year = simulate_desks("correct", DESKS, 250, rng)
    print(
        "Spectral, multilevel and exact ES tests, no tables: "
        f"{seconds(partial(tabled_tests, year.series(0))):.1f} s"
    )
    print(f"The same with tables: {typical(year, tabled_tests):.3f} s")

    backtests.statistical_light(year.series(0))
    flawed = simulate_desks("low-volatility", 500, 250, rng)
    light = typical(flawed, backtests.statistical_light)
    both = typical(
        flawed,
        lambda series: (backtests.statistical_light(series), backtests.watch(series)),
    )
    print(
        f"The statistical light with its table: {1000 * light:.2f} ms; with the watch: {1000 * both:.2f} ms"
    )

    rows: dict[str, list[str]] = {}
    for days in (250, 1000, 2500):
        desks = simulate_desks("correct", DESKS, days, rng)
        backtests.run_suite(desks.series(0))
        baseline = float(
            np.median([quantreg_fit(desks.series(i)) for i in range(DESKS)])
        )
        esr = (
            typical(
                desks,
                lambda series: backtests.run(
                    series, "esr", resampling="pairs", draws=DRAWS
                ),
            )
            / DRAWS
        )
        pairs = typical(
            desks,
            lambda series: backtests.run(
                series, "multi_quantile", resampling="pairs", draws=DRAWS
            ),
        )
        fit = pairs / DRAWS / 2  # two levels
        figures = {
            "quantreg, one fit (µs)": f"{1e6 * baseline:.0f}",
            "One ESR draw with robust covariance (µs)": f"{1e6 * esr:.0f}",
            "… in quantreg fits": f"{esr / baseline:.2f}",
            "One multi-quantile bootstrap fit, with resampling and covariance (µs)": f"{1e6 * fit:.1f}",
            "… times faster than quantreg": f"{baseline / fit:.0f}",
            "The whole standard suite, with tables (s)": f"{typical(desks, backtests.run_suite):.2f}",
        }
        for name, figure in figures.items():
            rows.setdefault(name, []).append(figure)
    print(
        Table("Regression tests", ("250 days", "1,000 days", "2,500 days"), dict(rows))
    )
    print(
        f"Peak memory: {resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024:.0f} MB"
    )


if __name__ == "__main__":
    main()

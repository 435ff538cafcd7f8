"""Times the statistics on one core, against R's quantreg in the same run.

Usage: python -m benchmarks.speed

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

DRAWS = 999
DESKS = 5
TABLED_FAMILIES = ("spectral", "multilevel", "shortfall")
QUANTREG = """
suppressMessages(library(quantreg))
options(warn = -1)
d <- as.matrix(read.table(commandArgs(TRUE)[1]))
n <- nrow(d)
days <- lapply(1:300, function(i) sample(n, n, TRUE))
y <- lapply(days, function(j) d[j, 1])
x <- lapply(days, function(j) cbind(1, d[j, 2]))
invisible(rq.fit.br(x[[1]], y[[1]], 0.975))
took <- system.time(for (i in 1:300) rq.fit.br(x[[i]], y[[i]], 0.975))
cat(took[["elapsed"]] / 300)
"""


def typical(desks: Desks, work: Callable[[Series], object]) -> float:
    """Return the median of the seconds that the work takes on each desk.

    Each desk is a new `Series`, so that no bootstrap is reused.
    """
    times = [seconds(partial(work, desks.series(i))) for i in range(len(desks))]
    return float(np.median(times))


def quantreg_fit(series: Series) -> float:
    """Return the seconds for one `rq.fit.br`, on resamples drawn beforehand."""
    with tempfile.NamedTemporaryFile("w") as file:
        np.savetxt(file.name, np.c_[-series.need_pnl(), series.need_var(0.975)])
        command = ["Rscript", "-e", QUANTREG, file.name]
        ended = subprocess.run(command, capture_output=True, check=True)
    return float(ended.stdout)


def tabled_tests(series: Series) -> None:
    """Run the spectral, multilevel and exact ES part of the suite."""
    for method, params in backtests.standard_suite(series):
        family = backtests.METHODS[method].function.__module__.split(".")[1]
        if family in TABLED_FAMILIES:
            backtests.run(series, method, **params)


def _light_and_watch(series: Series) -> None:
    backtests.statistical_light(series)
    backtests.watch(series)


def _regression_figures(desks: Desks) -> dict[str, str]:
    """Return the column of the table for these desks, by the names of its rows."""
    backtests.run_suite(desks.series(0))  # to make the null tables
    baseline = float(np.median([quantreg_fit(desks.series(i)) for i in range(DESKS)]))
    bootstrap = partial(backtests.run, resampling="pairs", draws=DRAWS)
    esr = typical(desks, partial(bootstrap, method="esr")) / DRAWS
    pairs = typical(desks, partial(bootstrap, method="multi_quantile"))
    fit = pairs / DRAWS / 2  # two levels
    suite = typical(desks, backtests.run_suite)
    return {
        "quantreg, one fit (µs)": f"{1e6 * baseline:.0f}",
        "One ESR draw with robust covariance (µs)": f"{1e6 * esr:.0f}",
        "… in quantreg fits": f"{esr / baseline:.2f}",
        "One multi-quantile bootstrap fit, with resampling and covariance (µs)": (
            f"{1e6 * fit:.1f}"
        ),
        "… times faster than quantreg": f"{baseline / fit:.0f}",
        "The whole standard suite, with tables (s)": f"{suite:.2f}",
    }


def main() -> None:
    threadpool_limits(1)
    rng = np.random.default_rng(0)
    print(f"Loading or compiling the solvers: {seconds(backtests.warm_up):.1f} s")
    year = simulate_desks("correct", DESKS, 250, rng)
    cold = seconds(partial(tabled_tests, year.series(0)))
    print(f"Spectral, multilevel and exact ES tests, no tables: {cold:.1f} s")
    print(f"The same with tables: {typical(year, tabled_tests):.3f} s")

    backtests.statistical_light(year.series(0))
    flawed = simulate_desks("low-volatility", 500, 250, rng)
    light = typical(flawed, backtests.statistical_light)
    both = typical(flawed, _light_and_watch)
    print(
        f"The statistical light with its table: {1000 * light:.2f} ms; "
        f"with the watch: {1000 * both:.2f} ms"
    )

    rows: dict[str, list[str]] = {}
    for days in (250, 1000, 2500):
        desks = simulate_desks("correct", DESKS, days, rng)
        for name, figure in _regression_figures(desks).items():
            rows.setdefault(name, []).append(figure)
    columns = ("250 days", "1,000 days", "2,500 days")
    print(Table("Regression tests", columns, dict(rows)))
    kilobytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    print(f"Peak memory: {kilobytes / 1024:.0f} MB")


if __name__ == "__main__":
    main()

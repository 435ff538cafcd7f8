"""Measures the CPU time of a verdict, and of the parts that say how wrong a model is.

Usage: python -m benchmarks.verdict

Each desk is at bank level, and has capital figures and five years of history. Every
round starts from a new window, so that nothing is remembered from the round before.
"""

import time
from collections.abc import Callable
from dataclasses import replace
from datetime import date
from functools import partial
from statistics import median

import numpy as np
from threadpoolctl import threadpool_limits

import tailwatch
from app.cli.demo_data import as_csv, desk_columns, recent_weekdays
from backtests import watch
from backtests.simulate.testbed import T5, simulate_desks
from benchmarks.studies.tables import Table
from tailwatch.days.periods import LATEST
from tailwatch.schemas.policy import Policy
from tailwatch.verdicts.capital import capital_figures, capital_of
from tailwatch.verdicts.judgement import judge
from tailwatch.verdicts.outlook import outlook_of
from tailwatch.verdicts.record import PortfolioRecord
from tailwatch.verdicts.regulatory import regulatory_light
from tailwatch.verdicts.understatement import trouble_began, understatement_of

DAYS = 1250
ROUNDS = 200
# How many times larger each desk's P&L is than its model says.
FACTORS = {"A sound model": 1.0, "Too low for five years": 1.8}


def _record(factor: float) -> PortfolioRecord:
    """Return the record of a simulated bank-level portfolio."""
    desks = simulate_desks("correct", 1, DAYS, np.random.default_rng(0))
    columns = desk_columns(desks, 0)
    columns["pnl"] *= factor
    columns["pit"] = T5.cdf(-columns["pnl"] / columns["volatility"])
    columns["capital_es"] = 5 * columns["es_97.5"]
    columns["stress_scenario"] = columns["es_97.5"]
    content = as_csv(recent_weekdays(DAYS, date(2024, 12, 31)), {"book": columns})
    return tailwatch.check(content, level="bank").portfolios["book"].record


def _milliseconds(work: Callable[[], object]) -> float:
    """Return the CPU time that one call takes."""
    started = time.process_time()
    work()
    return 1000 * (time.process_time() - started)


def _round(record: PortfolioRecord) -> dict[str, float]:
    """Return the time of a whole verdict, and of each part on a window of its own."""
    window = replace(record).need_window(LATEST)
    whole = partial(judge, window, "latest", Policy(), (), record.rows_between)
    times = {"The whole verdict": _milliseconds(whole)}

    window = replace(record).need_window(LATEST)
    regulatory = regulatory_light(window)
    series = window.days.series()
    parts = {
        "The factors": lambda: understatement_of(window, regulatory, None),
        "The watch, and when the trouble began": lambda: trouble_began(
            window, watch(series), record.rows_between
        ),
        "Capital": lambda: (
            capital_figures(window, record.values, "EUR"),
            capital_of(window, regulatory.multiplier),
        ),
        "The outlook": lambda: outlook_of(window, regulatory),
    }
    own = {name: _milliseconds(work) for name, work in parts.items()}
    return own | {"These four together": sum(own.values())} | times


def main() -> None:
    threadpool_limits(1)
    cells: dict[str, list[str]] = {}
    for factor in FACTORS.values():
        record = _record(factor)
        rounds = [_round(record) for _ in range(ROUNDS)]
        for name in rounds[0]:
            typical = median(times[name] for times in rounds)
            cells.setdefault(name, []).append(f"{typical:.2f}")
    print(Table("Median CPU time in ms", list(FACTORS), dict(cells)))


if __name__ == "__main__":
    main()

"""Prints a study's tables as Markdown.

Usage: python -m benchmarks.study NAME [--samples N] [--seed S]
"""

import argparse
from collections.abc import Callable, Iterator

import numpy as np
from threadpoolctl import threadpool_limits

from benchmarks.studies import (
    findings,
    gordy_mcneil,
    leccadito,
    light,
    loeser,
    outlook,
    outlook_fit,
    real_desks,
    real_prices,
    regression,
    scales,
    size,
    watch,
)
from benchmarks.studies.prices import MissingPrices
from benchmarks.studies.tables import Table

Study = Callable[[int, np.random.Generator], Iterator[Table]]

# Each study, with the number of samples behind docs/validation.md.
STUDIES: dict[str, tuple[Study, int]] = {
    "light": (light.study, 10_000),
    "real-desks": (real_desks.study, 4000),
    "real-suite": (real_desks.suite_study, 600),
    "scales": (scales.study, 4000),
    "watch": (watch.study, 4000),
    "real-prices": (real_prices.study, 0),
    "outlook": (outlook.study, 1000),
    "outlook-fit": (outlook_fit.study, 100),
    "findings": (findings.study, 2000),
    "size": (size.study, 10_000),
    "gordy-mcneil": (gordy_mcneil.study, 5000),
    "leccadito": (leccadito.study, 4000),
    "loeser": (loeser.study, 4000),
    "regression": (regression.study, 1200),
    "quantile-levels": (regression.level_study, 1000),
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("name", choices=STUDIES)
    parser.add_argument("--samples", type=int)
    parser.add_argument("--seed", type=int, default=2024)
    options = parser.parse_args()
    study, samples = STUDIES[options.name]
    threadpool_limits(1)
    rng = np.random.default_rng(options.seed)
    try:
        for table in study(options.samples or samples, rng):
            print(table, flush=True)
    except MissingPrices as error:
        raise SystemExit(str(error)) from None


if __name__ == "__main__":
    main()

"""Desk files and the values that other software computes on them."""

import csv
import json
from functools import cache
from pathlib import Path

import numpy as np
import pytest

import backtests

ROOT = Path(__file__).parents[1]
DATA = ROOT / "tests" / "data"
# S&P 500 closes are licensed for tests only, so they live outside the repository.
LICENSED = ROOT.parent / "shared" / "reference"


def path_of(name):
    """Return the path of a data file, or skip the test if the file is absent."""
    for folder in (DATA, LICENSED):
        if (folder / name).exists():
            return folder / name
    pytest.skip(f"{name} holds licensed S&P 500 data and is not on this machine")


@cache
def table(name):
    """Return a CSV file's columns as arrays: text for `date`, and otherwise floats."""
    with path_of(name).open() as file:
        rows = list(csv.DictReader(file))
    columns = {}
    for key in rows[0]:
        cells = [row[key] for row in rows]
        if key == "date":
            columns[key] = np.array(cells, dtype=str)
        else:
            columns[key] = np.array(cells, dtype=float)
    return columns


def series_of(name, rows=slice(None), scale=1.0):
    """Return these rows of a desk file as a series, with amounts times `scale`."""
    columns = {key: values[rows] for key, values in table(name).items()}

    def by_level(prefix):
        return {
            round(float(key.removeprefix(prefix)) / 100, 8): values * scale
            for key, values in columns.items()
            if key.startswith(prefix)
        }

    return backtests.Series(
        columns["pnl"] * scale,
        by_level("var_"),
        by_level("es_"),
        columns["pit"],
        columns["volatility"] * scale,
    )


def expected_lines():
    """Return the reference values, including the licensed ones if they are there."""
    lines = []
    for file in (DATA / "expected_simulated.jsonl", LICENSED / "expected_sp500.jsonl"):
        if file.exists():
            lines += file.read_text().splitlines()
    return [json.loads(line) for line in lines]


def from_hits(hits, level=0.99):
    """Return a series whose exceptions are `hits`: 1, 0, or NaN for a missing day."""
    hits = np.asarray(hits, dtype=float)
    return backtests.Series(pnl=-2 * hits, var={level: np.ones(len(hits))})

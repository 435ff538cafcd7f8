"""Many simulated portfolios with a history, and the days that come next."""

import json
import time
from collections.abc import Callable
from datetime import date
from pathlib import Path
from typing import Any

import numpy as np

from app.cli.demo_data import as_csv, desk_columns, recent_weekdays
from backtests.simulate.testbed import simulate_desks
from tailwatch.client import Client

DESKS_A_BANK = 50


class Fleet:
    """Simulated portfolios. `names` holds each one's bank and its own id."""

    def __init__(
        self,
        portfolios: int,
        days: int,
        spare: int = 0,
        last: date = date(2024, 12, 20),
        flawed: int = 0,
    ) -> None:
        """Simulate `days` of history each, and `spare` more to send later.

        The spare days all lie within one quarter. The first `flawed` portfolios lose
        30% more than they forecast.
        """
        self.days = days
        self.dates = recent_weekdays(days + spare, last)
        self.desks = simulate_desks(
            "correct", portfolios, days + spare, np.random.default_rng(0)
        )
        self.desks.pnl[:flawed] *= 1.3
        self.names = [
            (f"bank{i // DESKS_A_BANK}", f"desk{i}") for i in range(portfolios)
        ]

    def file(self, members: range, rows: slice) -> bytes:
        """Return a CSV file with these days of these portfolios."""
        columns = {}
        for index in members:
            _, name = self.names[index]
            own = desk_columns(self.desks, index)
            columns[name] = {column: values[rows] for column, values in own.items()}
        return as_csv(self.dates[rows], columns)

    def register(self, admin: Client) -> None:
        """Create the banks, and register the portfolios."""
        for i, (bank, name) in enumerate(self.names):
            if i % DESKS_A_BANK == 0:
                admin.create_bank(bank, bank)
            admin.register_portfolio(bank, name)

    def backfill(self, admin: Client) -> None:
        """Register the portfolios, and submit their history, ten to a file."""
        self.register(admin)
        for start in range(0, len(self.names), 10):
            bank, _ = self.names[start]
            admin.submit(bank, self.file(self.members(start, 10), slice(self.days)))

    def members(self, first: int, most: int) -> range:
        """Return the indexes of at most `most` portfolios, from `first` on."""
        return range(first, min(first + most, len(self.names)))

    def day(self, first: int, later: int, portfolios: int = 1) -> bytes:
        """Return a file of spare day number `later`, for portfolios from `first` on."""
        row = self.days + later
        return self.file(self.members(first, portfolios), slice(row, row + 1))


def seconds(work: Callable[[], object]) -> float:
    """Do the work, and return the seconds that it took by the clock."""
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def log_entries(log: Path) -> list[dict[str, Any]]:
    """Return the complete JSON lines of a process's log."""
    return [
        json.loads(line)
        for line in log.read_text().splitlines()
        if line.startswith("{") and line.endswith("}")
    ]

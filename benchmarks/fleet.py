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
    def __init__(
        self,
        portfolios: int,
        days: int,
        spare: int = 0,
        last: date = date(2024, 12, 20),
        flawed: int = 0,
    ) -> None:
        """`days` of history each, and `spare` more to send later, all within one quarter.

        The first `flawed` of them lose 30% more than they forecast.
        """
        self.days, self.dates = days, recent_weekdays(days + spare, last)
        self.desks = simulate_desks(
            "correct", portfolios, days + spare, np.random.default_rng(0)
        )
        self.desks.pnl[:flawed] *= 1.3
        self.names = [
            (f"bank{i // DESKS_A_BANK}", f"desk{i}") for i in range(portfolios)
        ]

    def file(self, members: range, rows: slice) -> bytes:
        columns = {
            self.names[i][1]: {
                k: v[rows] for k, v in desk_columns(self.desks, i).items()
            }
            for i in members
        }
        return as_csv(self.dates[rows], columns)

    def register(self, admin: Client) -> None:
        for i, (bank, name) in enumerate(self.names):
            if i % DESKS_A_BANK == 0:
                admin.create_bank(bank, bank)
            admin.register_portfolio(bank, name)

    def backfill(self, admin: Client) -> None:
        self.register(admin)
        for start in range(0, len(self.names), 10):
            admin.submit(
                self.names[start][0],
                self.file(self.members(start, 10), slice(self.days)),
            )

    def members(self, first: int, most: int) -> range:
        return range(first, min(first + most, len(self.names)))

    def day(self, first: int, later: int, portfolios: int = 1) -> bytes:
        return self.file(
            self.members(first, portfolios),
            slice(self.days + later, self.days + later + 1),
        )


def seconds(work: Callable[[], object]) -> float:
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def log_entries(log: Path) -> list[dict[str, Any]]:
    return [
        json.loads(line)
        for line in log.read_text().splitlines()
        if line.startswith("{") and line.endswith("}")
    ]

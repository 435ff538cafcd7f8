"""What the trial's portfolios have sent, and so what their verdicts must say."""

import json
from datetime import date

import numpy as np

from app.cli.demo_data import recent_weekdays

BANK = "trial"
DATES = recent_weekdays(9000, date(2024, 12, 31))


class Desk:
    """One portfolio, used by one thread at a time, and the P&L that it has had accepted."""

    def __init__(self, name: str, seed: int) -> None:
        self.name, self.rng = name, np.random.default_rng(seed)
        self.pnl: dict[date, float] = {}
        self.ruled_out: list[date] = []

    def file(self, days: dict[date, float]) -> bytes:
        rows = [
            {
                "portfolio": self.name,
                "date": str(day),
                "pnl": pnl,
                "var": {"0.99": 2.0},
                "es": {"0.975": 2 + day.day / 99},
            }
            for day, pnl in days.items()
        ]
        return json.dumps({"observations": rows}).encode()

    def advance(self, count: int = 1) -> bytes:
        days = {
            day: round(self.rng.normal(), 6)
            for day in DATES[len(self.pnl) : len(self.pnl) + count]
        }
        self.pnl |= days
        return self.file(days)

    @property
    def exceptions(self) -> int:
        return sum(
            pnl < -2 and day not in self.ruled_out
            for day, pnl in list(self.pnl.items())[-250:]
        )

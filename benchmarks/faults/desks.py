"""What the trial's portfolios have sent, and so what their verdicts must say."""

import json
from datetime import date

import numpy as np

from app.cli.demo_data import recent_weekdays

BANK = "trial"
DATES = recent_weekdays(9000, date(2024, 12, 31))


class Desk:
    """One portfolio, and the P&L that it has had accepted.

    Only one thread at a time may use it.
    """

    def __init__(self, name: str, seed: int) -> None:
        self.name = name
        self.rng = np.random.default_rng(seed)
        self.pnl: dict[date, float] = {}
        self.ruled_out: list[date] = []

    def file(self, days: dict[date, float]) -> bytes:
        """Return a JSON submission with this P&L, and a VaR of 2."""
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
        """Draw and record the P&L of the next days, and return their submission."""
        sent = len(self.pnl)
        days = {day: round(self.rng.normal(), 6) for day in DATES[sent : sent + count]}
        self.pnl |= days
        return self.file(days)

    @property
    def exceptions(self) -> int:
        """Return the number of exceptions that the latest verdict must show."""
        window = list(self.pnl.items())[-250:]
        return sum(pnl < -2 and day not in self.ruled_out for day, pnl in window)

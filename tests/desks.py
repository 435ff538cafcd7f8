"""Made-up desks whose verdicts are known in advance."""

from datetime import date

import numpy as np

from app.cli.demo_data import recent_weekdays
from tailwatch.days.calendars import business_days

# The noise in risk-theoretical P&L that puts a year in each zone.
NOISE = {"green": 0.05, "middle": 0.82, "red": 3.0}


def years(*zones):
    """Each year ends a quarter, on 250 days of its own zone. Nothing passes VaR."""
    dates = recent_weekdays(262 * len(zones), date(2024, 12, 31))
    rng = np.random.default_rng(3)
    pnl, noise = (np.tile(rng.normal(size=262), len(zones)) for _ in range(2))
    size = np.repeat([NOISE[zone] for zone in zones], 262)
    columns = {
        "pnl": pnl,
        "actual_pnl": pnl,
        "theoretical_pnl": (pnl + size * noise) / np.hypot(1, size),
    }
    return dates, columns | {"var_99": 9 + pnl * 0, "var_97.5": 8 + pnl * 0}


def row(day, pnl=0.01, **more):
    """One day with a VaR of 10 at 99%."""
    return {"date": str(day), "pnl": pnl, "var": {"0.99": 10.0}, **more}


def on_calendar(calendar, count, last, exceptions=(), **more):
    """The last business days up to a date, with a loss of 15 at the given positions."""
    days = business_days(calendar, date(last.year - 8, 1, 1), last)[-count:].tolist()
    return [
        row(day, -15.0 if place in exceptions else place * 7 % 11 - 5.0, **more)
        for place, day in enumerate(days)
    ]

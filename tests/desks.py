"""Made-up desks whose verdicts are known in advance."""

from datetime import date

import numpy as np

from app.cli.demo_data import recent_weekdays
from tailwatch.days.calendars import business_days

# The noise in risk-theoretical P&L that puts a year in each zone.
NOISE = {"green": 0.05, "middle": 0.82, "red": 3.0}


def years(*zones):
    """Return the dates and columns of a desk with one year in each attribution zone.

    Each year ends a quarter, on 250 days of its own zone. Nothing passes VaR.
    """
    dates = recent_weekdays(262 * len(zones), date(2024, 12, 31))
    rng = np.random.default_rng(3)
    pnl = np.tile(rng.normal(size=262), len(zones))
    noise = np.tile(rng.normal(size=262), len(zones))
    size = np.repeat([NOISE[zone] for zone in zones], 262)
    columns = {
        "pnl": pnl,
        "actual_pnl": pnl,
        "theoretical_pnl": (pnl + size * noise) / np.hypot(1, size),
        "var_99": np.full_like(pnl, 9),
        "var_97.5": np.full_like(pnl, 8),
    }
    return dates, columns


def row(day, pnl=0.01, **more):
    """Return one day with a VaR of 10 at 99%."""
    return {"date": str(day), "pnl": pnl, "var": {"0.99": 10.0}, **more}


def rows_on(dates, exceptions=(), **more):
    """Return a quiet day for each date, but a loss of 15 at the given positions."""
    rows = []
    for place, day in enumerate(dates):
        if place in exceptions:
            pnl = -15.0
        else:
            pnl = place * 7 % 11 - 5.0
        rows.append(row(day, pnl) | more)
    return rows


def on_calendar(calendar, count, last, exceptions=(), **more):
    """Return `rows_on` a calendar's last `count` business days up to a date."""
    days = business_days(calendar, date(last.year - 8, 1, 1), last)[-count:].tolist()
    return rows_on(days, exceptions, **more)

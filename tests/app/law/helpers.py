"""A desk that is judged on all four limits, and short ways to rule on it."""

from datetime import date

from app.cli.demo_data import recent_weekdays
from tests.app.record.helpers import WHY
from tests.desks import row
from tests.world import P

MULTIPLIER = "multiplier"
BOTH = "multiplier_and_desk_limits"
DATES = recent_weekdays(250, date(2024, 12, 31))


def desk_days(at_99=(), at_975=()):
    """Return a year with perfect attribution, and losses at the given positions.

    Those in `at_975` are above the VaR at 97.5% only.
    """
    days = []
    for place, day in enumerate(DATES):
        pnl = place * 7 % 11 - 5.0
        if place in at_99:
            pnl = -15.0
        elif place in at_975:
            pnl = -9.0
        var = {"0.99": 10.0, "0.975": 8.0}
        days.append(row(day, pnl, actual_pnl=pnl, theoretical_pnl=pnl, var=var))
    return days


def regulatory(world, period="latest"):
    return world.verdict(period)["regulatory"]


def rule_out(world, first, last, **more):
    """Rule out the days between two positions, and return the answer."""
    body = WHY | {"from": str(DATES[first]), "to": str(DATES[last])} | more
    answer = world.supervisor.post("/v1/rulings", json=body).raise_for_status()
    world.work()
    return answer.json()


def disregard(world, place, **more):
    """Disregard the day at a position, and return the response."""
    path = f"{P}/exceptions/{DATES[place]}/disregard"
    answer = world.supervisor.post(path, json=WHY | more)
    world.work()
    return answer

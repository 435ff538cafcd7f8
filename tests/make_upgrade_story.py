"""Has a release store a history whose closed quarters today's rules judge otherwise.

Copy this file into the release's checkout, and run it there:

    python make_upgrade_story.py OUTPUT.db.gz

The files in tests/data/upgrades were made so, and are never made again.
"""

import gzip
import random
import sys
import tempfile
from pathlib import Path

import time_machine

from app.storage.backups import back_up
from tests.world import SUBMISSIONS, P, World, quiet_days

MOMENT = "2025-01-03 12:00 +0000"
RATES = "/v1/banks/acme/portfolios/rates"
WHY = {"reason": "why"}
# Amber with one day disregarded. Today the desk would be red, by its attribution.
EQUITIES = [
    day | {"theoretical_pnl": round(random.Random(day["date"]).uniform(-5, 5), 2)}
    for day in quiet_days(270, exceptions=[100, 130, 160, 190, 255, 268])
]
# Rows on holidays push the first exception out of the last quarter's window.
HOLIDAY_ROWS = quiet_days(270, exceptions=[15, 100, 130, 160, 268])


def tell_the_common_story(world):
    """Submit both desks, disregard one exception, and explain another."""
    world.supervisor.put(RATES, json={"calendar": "NYSE"}).raise_for_status()
    world.settle(EQUITIES)
    world.settle(HOLIDAY_ROWS, portfolio="rates")
    disregard = f"{P}/exceptions/{EQUITIES[190]['date']}/disregard"
    world.supervisor.post(disregard, json=WHY).raise_for_status()
    explanation = f"{P}/exceptions/{EQUITIES[255]['date']}/explanation"
    world.bank.post(explanation, json={"text": "A gap"}).raise_for_status()
    world.work()


def tell_the_worklists_story(world):
    """See all of one desk, and then change its risk-theoretical P&L."""
    items = world.supervisor.get("/v1/worklist").json()["items"]
    seen = [
        item["id"]
        for item in items
        if item["portfolio"] == "equities" and item["dismissable"]
    ]
    world.supervisor.post(
        "/v1/worklist/dismiss", json={"items": seen}
    ).raise_for_status()
    restated = {"date": EQUITIES[200]["date"], "theoretical_pnl": 0.5}
    answer = world.bank.post(
        SUBMISSIONS,
        params={"portfolio": "equities", **WHY},
        json={"observations": [restated]},
    )
    answer.raise_for_status()
    world.work()


@time_machine.travel(MOMENT)
def main(target):
    with tempfile.TemporaryDirectory() as folder:
        world = World(data_dir=Path(folder))
        tell_the_common_story(world)
        if world.supervisor.get("/v1/worklist").is_success:
            tell_the_worklists_story(world)
        backup = Path(folder) / "backup"
        back_up(world.service.db, backup)
        with target.open("xb") as file:
            file.write(gzip.compress(backup.read_bytes()))


if __name__ == "__main__":
    main(Path(sys.argv[1]))

"""Stores a small database of today's schema, and the answers that it gives.

Run it as `python -m tests.make_stored_database`.
"""

import gzip
import json
import tempfile
from pathlib import Path

import time_machine

from app.storage.backups import back_up
from app.storage.schema import known_versions
from tests.reference import DATA
from tests.world import SUBMISSIONS, P, World, quiet_days

# Answers tell how late a bank is, so they are given and compared at one moment.
MOMENT = "2025-01-03 12:00 +0000"
PATHS = [
    "/v1/verdicts",
    "/v1/keys",
    "/v1/audit",
    "/v1/events",
    "/v1/policy/versions",
    SUBMISSIONS,
    P,
    f"{P}/observations",
    f"{P}/observations?revision=1",
    f"{P}/revisions",
    f"{P}/runs",
    f"{P}/verdicts/latest/history",
    f"{P}/exceptions",
    f"{P}/revisions/4",
    "/v1/exceptions",
    "/v1/worklist",
    "/v1/rulings",
    "/v1/banks/acme",
    "/v1/banks/acme/layouts",
]


def put_things_right(world, days):
    """Add a withdrawal, a layout, and one of each of the supervisor's decisions."""
    why = {"reason": "why"}
    case = f"{P}/exceptions/{days[5]['date']}"
    slip = world.settle([days[20] | {"pnl": -30.0}], reason="a slip")
    week = {"from": days[4]["date"], "to": days[8]["date"]}
    for answer in (
        world.bank.post(f"{SUBMISSIONS}/{slip['id']}/withdraw", json=why),
        world.bank.put("/v1/banks/acme/layouts/daily", json={"column": ["Result=pnl"]}),
        world.supervisor.put("/v1/banks/acme", json={"defaults": {"calendar": "ECB"}}),
        world.supervisor.post(f"{case}/return", json={"question": "Which gap?"}),
        world.supervisor.post("/v1/rulings", json=why | week),
        world.supervisor.put(
            "/v1/calendars/ECB/days/2024-12-24", json=why | {"closed": True}
        ),
    ):
        answer.raise_for_status()


def tell_the_story(world):
    """Fill the world with submissions, notes, decisions and runs."""
    days = quiet_days(45, exceptions=[5, 40], pit=0.5)
    world.supervisor.put(P, json={"rulebook": "crr", "calendar": "ECB"})
    world.bank.put("/v1/banks/acme/portfolios/rates")
    world.settle(days[:44], headers={"Idempotency-Key": "first"})
    world.settle(
        b"COB Date;PIT;Trader\n30.12.2024;0,99;x\n31.12.2024;0,2;y\n",
        portfolio="rates",
    )
    world.settle([days[5] | {"pnl": -12.5}], reason="late trade")
    world.bank.post(
        f"{P}/exceptions/{days[5]['date']}/explanation", json={"text": "A gap"}
    )
    world.supervisor.post(
        f"{P}/exceptions/{days[40]['date']}/disregard",
        json={"reason": "Not modellable"},
    )
    put_things_right(world, days)
    world.supervisor.post(
        f"{P}/runs", json={"tests": [{"method": "kupiec"}], "seed": 3}
    )
    world.supervisor.post("/v1/group-runs", json={"bank": "acme"})
    world.work()
    world.submit(days[44:])  # its runs are left waiting


def answers_of(world):
    """Return the answer at each of `PATHS`, and at each run that an event names."""
    paths = list(PATHS)
    for event in world.admin.get("/v1/events").json()["items"]:
        if "run" in event["data"]:
            paths.append(f"/v1/runs/{event['data']['run']}")
    return {path: world.admin.get(path).raise_for_status().json() for path in paths}


@time_machine.travel(MOMENT)
def main():
    target = DATA / "stored" / f"schema-{known_versions()[0]}.db.gz"
    if target.exists():
        raise SystemExit(f"{target.name} exists, and must stay as it is.")
    with tempfile.TemporaryDirectory() as folder:
        world = World(data_dir=Path(folder))
        tell_the_story(world)
        answers = json.dumps(answers_of(world)).encode()
        backup = Path(folder) / "backup"
        back_up(world.service.db, backup)
        target.parent.mkdir(exist_ok=True)
        target.write_bytes(gzip.compress(backup.read_bytes()))
        answers_file = target.with_name(target.name.replace(".db", ".json"))
        answers_file.write_bytes(gzip.compress(answers))


if __name__ == "__main__":
    main()

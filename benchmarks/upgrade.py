"""python -m benchmarks.upgrade CHECKOUT: upgrades an earlier version's database, and compares answers."""

import argparse
import subprocess
import sys
from contextlib import closing
from pathlib import Path
from typing import Any

from app.service import connect
from app.settings import Settings
from app.storage.backups import restore
from app.storage.schema import migrate
from benchmarks.fleet import Fleet, seconds
from benchmarks.processes import environment, tailwatch, until
from benchmarks.stack import Deployment, Stack, own_stack
from tailwatch.days.periods import quarters

OLD_PROGRAM = """
import sys
from app.client import Client
with Client(*sys.argv[1:]) as client:
    receipt = client.submit("bank0", b"date,pnl,var_99\\n2024-12-23,-1,5\\n", portfolio="desk0")
    client.wait(receipt.run_ids + [client.start_run("bank0", "desk0", "2024").id])
    assert str(client.settled_verdict("bank0", "desk0").last) == "2024-12-23"
    assert client.verdicts("latest") and client.banks() and client.portfolios("bank0") and client.keys()
"""


def holds(now: Any, then: Any) -> bool:
    """Later versions may add fields, and must keep those that were there."""
    if isinstance(then, dict):
        return all(
            name in now and holds(now[name], value) for name, value in then.items()
        )
    return (
        len(now) == len(then) and all(map(holds, now, then))
        if isinstance(then, list)
        else bool(now == then)
    )


def answers(site: Deployment, fleet: Fleet) -> dict[str, Any]:
    paths = [
        "/v1/verdicts",
        "/v1/audit",
        "/v1/policy/versions",
        "/v1/banks/bank0/submissions",
    ]
    for bank, name in fleet.names[:: max(1, len(fleet.names) // 20)]:
        parts = ("observations", "revisions", "exceptions", "verdicts/latest/history")
        paths += [f"/v1/banks/{bank}/portfolios/{name}/{part}" for part in parts]
    return {path: list(site.admin.items(path)) for path in paths}


def trial(stack: Stack, old: Deployment, checkout: Path, portfolios: int) -> None:
    """With a broker, runs wait until a worker is started, so some are left waiting across the upgrade."""
    fleet, settings = (
        Fleet(portfolios, 300, 1),
        {k: v for k, v in old.settings.items() if k != "port"},
    )
    periods = 1 + len(list(quarters(fleet.dates[0], fleet.dates[-1])))
    old.use_suite({"method": "kupiec"})
    fleet.backfill(old.admin)
    with tailwatch(
        ["worker", "--concurrency", "2"], old.settings, old.folder, checkout
    ):
        until(
            lambda: len(old.admin.verdicts()) == portfolios * periods, "the runs", 3600
        )
    old.admin.submit(
        "bank0",
        f"date,pnl\n{fleet.dates[9]},-9e9\n".encode(),
        portfolio="desk0",
        reason="Late trade",
    )
    for first in range(0, portfolios, 50):
        old.admin.submit(fleet.names[first][0], fleet.day(first, 0, 50))
    then, backup = answers(old, fleet), old.folder / "backup"
    with tailwatch(
        ["backup", str(backup)], old.settings, old.folder, checkout
    ) as backing_up:
        until(lambda: not backing_up.alive, "the backup", 600)
    old.api.stop()
    print(
        f"Migrated {portfolios:,} portfolios in {seconds(lambda: migrate(old.service.db)):.1f} s"
    )
    copy: dict[str, Any] = settings | {
        "database_url": f"sqlite:///{old.folder}/copy.db"
    }
    with closing(connect(Settings(**copy)).db) as database:
        restore(backup, database)
    for each in (settings, copy):
        site = stack.embedded(**each)
        assert holds(answers(site, fleet), then), "an answer has changed"
        worker = site.start_worker(2)
        until(
            lambda: not any(verdict.stale for verdict in site.admin.verdicts()),  # noqa: B023
            "the waiting runs",
            3600,
        )
        env = environment({}) | {"PYTHONPATH": str(checkout)}
        subprocess.run(
            [sys.executable, "-c", OLD_PROGRAM, site.url, site.key],
            env=env,
            cwd=site.folder,
            check=True,
        )
        worker.stop()
    print(
        "Every answer is intact, also from the backup. The waiting runs finished, and the old client works."
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("checkout", type=lambda text: Path(text).resolve())
    parser.add_argument("--portfolios", type=int, default=1000)
    options = parser.parse_args()
    with own_stack() as stack:
        site = stack.production(checkout=options.checkout)
        on_sqlite = {
            "database_url": f"sqlite:///{site.folder}/old.db",
            "broker_url": site.settings["broker_url"],
        }
        for old in (site, stack.embedded(checkout=options.checkout, **on_sqlite)):
            trial(stack, old, options.checkout, options.portfolios)


if __name__ == "__main__":
    main()

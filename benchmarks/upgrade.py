"""Upgrades an earlier version's database, and compares the answers.

Usage: python -m benchmarks.upgrade CHECKOUT
"""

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
from benchmarks.fleet import DESKS_A_BANK, Fleet, seconds
from benchmarks.processes import environment, tailwatch, until
from benchmarks.stack import Deployment, Stack, own_stack
from tailwatch.days.periods import quarters

OLD_PROGRAM = """
import sys
from app.client import Client
with Client(*sys.argv[1:]) as client:
    content = b"date,pnl,var_99\\n2024-12-23,-1,5\\n"
    receipt = client.submit("bank0", content, portfolio="desk0")
    client.wait(receipt.run_ids + [client.start_run("bank0", "desk0", "2024").id])
    assert str(client.settled_verdict("bank0", "desk0").last) == "2024-12-23"
    assert client.verdicts("latest")
    assert client.banks()
    assert client.portfolios("bank0")
    assert client.keys()
"""


def holds(now: Any, then: Any) -> bool:
    """Return whether an answer still says all that an earlier version's did.

    Later versions may add fields, and must keep those that were there.
    """
    if isinstance(then, dict):
        return all(
            name in now and holds(now[name], value) for name, value in then.items()
        )
    if isinstance(then, list):
        return len(now) == len(then) and all(map(holds, now, then))
    return bool(now == then)


def answers(site: Deployment, fleet: Fleet) -> dict[str, Any]:
    """Return the API's main lists by path, with those of about 20 portfolios."""
    paths = [
        "/v1/verdicts",
        "/v1/audit",
        "/v1/policy/versions",
        "/v1/banks/bank0/submissions",
    ]
    step = max(1, len(fleet.names) // 20)
    for bank, name in fleet.names[::step]:
        parts = ("observations", "revisions", "exceptions", "verdicts/latest/history")
        paths += [f"/v1/banks/{bank}/portfolios/{name}/{part}" for part in parts]
    return {path: list(site.admin.items(path)) for path in paths}


def _fill(old: Deployment, fleet: Fleet, checkout: Path) -> None:
    """Give the old version a judged history, a correction, and runs that wait.

    With a broker, runs wait until a worker is started, so the last ones are still
    waiting at the upgrade.
    """
    portfolios = len(fleet.names)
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
    for first in range(0, portfolios, DESKS_A_BANK):
        bank, _ = fleet.names[first]
        old.admin.submit(bank, fleet.day(first, 0, DESKS_A_BANK))


def _check_that_it_works(site: Deployment, checkout: Path) -> None:
    """Finish the waiting runs, and run a program that uses the old version's client."""
    worker = site.start_worker(2)
    until(
        lambda: not any(verdict.stale for verdict in site.admin.verdicts()),
        "the waiting runs",
        3600,
    )
    subprocess.run(
        [sys.executable, "-c", OLD_PROGRAM, site.url, site.key],
        env=environment({}) | {"PYTHONPATH": str(checkout)},
        cwd=site.folder,
        check=True,
    )
    worker.stop()


def trial(stack: Stack, old: Deployment, checkout: Path, portfolios: int) -> None:
    """Upgrade the old deployment both in place and from a backup, and check each."""
    fleet = Fleet(portfolios, 300, 1)
    _fill(old, fleet, checkout)
    then = answers(old, fleet)
    backup = old.folder / "backup"
    with tailwatch(
        ["backup", str(backup)], old.settings, old.folder, checkout
    ) as backing_up:
        until(lambda: not backing_up.alive, "the backup", 600)
    old.api.stop()

    elapsed = seconds(lambda: migrate(old.service.db))
    print(f"Migrated {portfolios:,} portfolios in {elapsed:.1f} s")
    in_place = {name: value for name, value in old.settings.items() if name != "port"}
    restored: dict[str, Any] = in_place | {
        "database_url": f"sqlite:///{old.folder}/copy.db"
    }
    with closing(connect(Settings(**restored)).db) as database:
        restore(backup, database)
    for settings in (in_place, restored):
        site = stack.embedded(**settings)
        assert holds(answers(site, fleet), then), "an answer has changed"
        _check_that_it_works(site, checkout)
    print(
        "Every answer is intact, also from the backup. "
        "The waiting runs finished, and the old client works."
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

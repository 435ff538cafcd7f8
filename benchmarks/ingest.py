"""python -m benchmarks.ingest: large submissions on each database, and files that are meant to hurt."""

import operator
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from functools import partial

import numpy as np

from app.storage.base import new_id
from benchmarks.bombs import BOMBS
from benchmarks.fleet import Fleet, seconds
from benchmarks.stack import Deployment, own_stack, peak_megabytes
from benchmarks.studies.tables import Table
from tailwatch.client import Refused

DAYS, ROUNDS, AT_ONCE = 2000, 3, 3


def backfill(site: Deployment, rows: int) -> Callable[[], object]:
    """A new bank's submission, ready to be sent."""
    bank, fleet = new_id(), Fleet(rows // DAYS, DAYS)
    site.admin.create_bank(bank, bank)
    for _, name in fleet.names:
        site.admin.register_portfolio(bank, name)
    return partial(site.admin.submit, bank, fleet.file(range(len(fleet.names)), slice(None)))


def measure(site: Deployment) -> list[str]:
    backfill(site, DAYS)()  # the first request of a process pays for its imports
    rounds = [[seconds(backfill(site, rows)) for rows in (20_000, 200_000)] for _ in range(ROUNDS)]
    (small, large), alone = np.median(rounds, axis=0), peak_megabytes(site.api.pid)
    with ThreadPoolExecutor(AT_ONCE) as pool:
        list(pool.map(operator.call, [backfill(site, 200_000) for _ in range(AT_ONCE)]))
    together = peak_megabytes(site.api.pid)
    return [
        f"{small:.2f} s",
        f"{large:.1f} s",
        f"{large / small:.1f}",
        f"{alone:.0f} MB",
        f"{together:.0f} MB",
    ]


def refuse(site: Deployment, content: bytes) -> None:
    with suppress(Refused):
        site.admin.submit("bombs", content, portfolio="desk")
        raise AssertionError("it was accepted")


def main() -> None:
    with own_stack() as stack:
        # The broker has no worker, so that nothing but the submission is measured.
        site = stack.production()
        site.admin.create_bank("bombs", "Bombs")
        site.admin.register_portfolio("bombs", "desk")
        print(f"The API starts at {peak_megabytes(site.api.pid):.0f} MB")
        for name, make in BOMBS.items():
            print(
                f"Refused in {seconds(partial(refuse, site, make())):.2f} s, peak "
                f"{peak_megabytes(site.api.pid):.0f} MB: {name}"
            )
        on_sqlite = stack.embedded(
            database_url=f"sqlite:///{site.folder}/ingest.db", broker_url=site.settings["broker_url"]
        )
        columns = ("20,000 rows", "200,000 rows", "Ratio", "Peak memory", f"… with {AT_ONCE} files at once")
        rows = {"PostgreSQL": measure(stack.production()), "SQLite": measure(on_sqlite)}
        print(Table(f"Read and stored, median of {ROUNDS}", columns, dict(rows)))


if __name__ == "__main__":
    main()

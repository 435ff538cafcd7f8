"""python -m benchmarks.ingest: large submissions on each database, and files that are meant to hurt."""

import argparse
import operator
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from functools import partial
from pathlib import Path

import numpy as np

from app.storage.base import new_id
from benchmarks.bombs import BOMBS
from benchmarks.fleet import Fleet, seconds
from benchmarks.stack import Deployment, Stack, own_stack, peak_megabytes
from benchmarks.studies.tables import Table
from tailwatch.client import Refused
from tailwatch.reading.limits import Limits

DAYS, ROUNDS, AT_ONCE = 2000, 3, 3


def backfill(site: Deployment, rows: int) -> Callable[[], object]:
    """A new bank's submission, ready to be sent."""
    bank, fleet = new_id(), Fleet(rows // DAYS, DAYS)
    site.admin.create_bank(bank, bank)
    for _, name in fleet.names:
        site.admin.register_portfolio(bank, name)
    return partial(
        site.admin.submit, bank, fleet.file(range(len(fleet.names)), slice(None))
    )


def measure(site: Deployment) -> list[str]:
    backfill(site, DAYS)()  # the first request of a process pays for its imports
    rounds = [
        [seconds(backfill(site, rows)) for rows in (20_000, 200_000)]
        for _ in range(ROUNDS)
    ]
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


def compare(stack: Stack, checkout: Path) -> None:
    """The two versions take turns, so that both meet the same drift of the host."""
    sites = [stack.production(), stack.production(checkout=checkout)]
    rounds = [
        [seconds(backfill(site, rows)) for site in sites]
        for rows in (DAYS, *[200_000] * 5)
    ][1:]
    (ours, theirs), ratios = np.median(rounds, axis=0), [a / b for a, b in rounds]
    print(
        f"200,000 rows: {ours:.1f} s against {theirs:.1f} s; ratios {np.round(sorted(ratios), 2)}"
    )


def densest(site: Deployment) -> None:
    """As many values as a file may hold."""
    limits = Limits()
    portfolios, width = (
        limits.max_submission_rows // DAYS,
        limits.max_submission_values // limits.max_submission_rows,
    )
    header = ",".join(
        [
            "portfolio",
            "date",
            "pnl",
            *(f"var_{99 - level}" for level in range(width - 1)),
        ]
    )
    rows = (
        f"p{i},{day}" + ",1" * width
        for i in range(portfolios)
        for day in Fleet(1, DAYS).dates
    )
    site.admin.create_bank("dense", "Dense")
    site.admin.submit("dense", "\n".join([header, *rows]).encode(), register=True)
    print(f"The densest file that is taken: peak {peak_megabytes(site.api.pid):.0f} MB")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--against",
        type=Path,
        help="Only compare with the version checked out in this folder",
    )
    checkout = parser.parse_args().against
    with own_stack() as stack:
        if checkout:
            compare(stack, checkout)
            return
        densest(stack.production())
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
            database_url=f"sqlite:///{site.folder}/ingest.db",
            broker_url=site.settings["broker_url"],
        )
        columns = (
            "20,000 rows",
            "200,000 rows",
            "Ratio",
            "Peak memory",
            f"… with {AT_ONCE} files at once",
        )
        rows = {"PostgreSQL": measure(stack.production()), "SQLite": measure(on_sqlite)}
        print(Table(f"Read and stored, median of {ROUNDS}", columns, dict(rows)))


if __name__ == "__main__":
    main()

"""Times large submissions on each database, and files that are meant to hurt.

Usage: python -m benchmarks.ingest [--against CHECKOUT [--reading]]
"""

import argparse
import io
import operator
import os
import subprocess
import sys
import tempfile
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from app.storage.base import new_id
from benchmarks.bombs import BOMBS
from benchmarks.fleet import Fleet, seconds
from benchmarks.stack import Deployment, Stack, own_stack, peak_megabytes
from benchmarks.studies.tables import Table
from tailwatch.client import Refused
from tailwatch.reading.limits import Limits

DAYS = 2000
ROUNDS = 3
AT_ONCE = 3

# Prints the CPU seconds of reading a file, with those of any child process. The limit
# is raised, because 200,000 rows of xlsx unpack to more than the default.
TIME_READING = """
import os, pathlib, sys
from tailwatch.reading.faults import Faults
from tailwatch.reading.files import read_file
from tailwatch.reading.limits import Limits
from tailwatch.schemas.submissions import Options

content = pathlib.Path(sys.argv[1]).read_bytes()
before = sum(os.times()[:4])
reading = read_file(content, Options(), Limits(max_submission_bytes=2**27), Faults())
print(sum(os.times()[:4]) - before)
assert len(reading.records) == 200_000
"""


def backfill(site: Deployment, rows: int) -> Callable[[], object]:
    """Create a bank, and return a function that submits so many rows for it."""
    bank = new_id()
    fleet = Fleet(rows // DAYS, DAYS)
    site.admin.create_bank(bank, bank)
    for _, name in fleet.names:
        site.admin.register_portfolio(bank, name)
    content = fleet.file(range(len(fleet.names)), slice(None))
    return partial(site.admin.submit, bank, content)


def measure(site: Deployment) -> list[str]:
    """Return the deployment's row of the table: its times, and its peak memory."""
    backfill(site, DAYS)()  # the first request of a process pays for its imports
    rounds = []
    for _ in range(ROUNDS):
        rounds.append([seconds(backfill(site, rows)) for rows in (20_000, 200_000)])
    small, large = np.median(rounds, axis=0)
    alone = peak_megabytes(site.api.pid)
    submissions = [backfill(site, 200_000) for _ in range(AT_ONCE)]
    with ThreadPoolExecutor(AT_ONCE) as pool:
        list(pool.map(operator.call, submissions))
    together = peak_megabytes(site.api.pid)
    return [
        f"{small:.2f} s",
        f"{large:.1f} s",
        f"{large / small:.1f}",
        f"{alone:.0f} MB",
        f"{together:.0f} MB",
    ]


def refuse(site: Deployment, content: bytes) -> None:
    """Submit a file that must be refused."""
    with suppress(Refused):
        site.admin.submit("bombs", content, portfolio="desk")
        raise AssertionError("it was accepted")


def compare(stack: Stack, checkout: Path) -> None:
    """Print the time of a large submission, here and in another version.

    The two take turns, so that both meet the same drift of the host.
    """
    sites = [stack.production(), stack.production(checkout=checkout)]
    for site in sites:
        backfill(site, DAYS)()  # the first request of a process pays for its imports
    rounds = []
    for _ in range(5):
        rounds.append([seconds(backfill(site, 200_000)) for site in sites])
    ours, theirs = np.median(rounds, axis=0)
    ratios = np.round(sorted(here / there for here, there in rounds), 2)
    print(f"200,000 rows: {ours:.1f} s against {theirs:.1f} s; ratios {ratios}")


def reading_seconds(checkout: Path, file: Path) -> float:
    """Return the CPU time in which a new process of this version reads the file."""
    output = subprocess.check_output(
        [sys.executable, "-P", "-c", TIME_READING, file],
        env=os.environ | {"PYTHONPATH": str(checkout.resolve())},
    )
    return float(output)


def compare_reading(checkout: Path) -> None:
    """Print the CPU time of reading 200,000 rows in each format, here and there.

    The two versions take turns. No server or database is needed.
    """
    fleet = Fleet(200_000 // DAYS, DAYS)
    content = fleet.file(range(len(fleet.names)), slice(None))
    frame = pd.read_csv(io.BytesIO(content), parse_dates=["date"])
    versions = (Path(__file__).parents[1], checkout)
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "a.csv").write_bytes(content)
        frame.to_parquet(Path(folder, "a.parquet"))
        frame.to_excel(Path(folder, "a.xlsx"), index=False)
        for file in sorted(Path(folder).iterdir()):
            rounds = []
            for _ in range(ROUNDS):
                rounds.append([reading_seconds(each, file) for each in versions])
            ours, theirs = np.median(rounds, axis=0)
            ratios = np.round(sorted(here / there for here, there in rounds), 2)
            print(
                f"{file.suffix}: {ours:.2f} s against {theirs:.2f} s; ratios {ratios}"
            )


def densest(site: Deployment) -> None:
    """Submit as many values as a file may hold, and print the peak memory."""
    limits = Limits()
    portfolios = limits.max_submission_rows // DAYS
    width = limits.max_submission_values // limits.max_submission_rows
    var_columns = [f"var_{99 - level}" for level in range(width - 1)]
    lines = [",".join(["portfolio", "date", "pnl", *var_columns])]
    dates = Fleet(1, DAYS).dates
    for index in range(portfolios):
        lines += [f"p{index},{day}" + ",1" * width for day in dates]
    site.admin.create_bank("dense", "Dense")
    site.admin.submit("dense", "\n".join(lines).encode(), register=True)
    print(f"The densest file that is taken: peak {peak_megabytes(site.api.pid):.0f} MB")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--against",
        type=Path,
        help="Only compare with the version checked out in this folder",
    )
    parser.add_argument(
        "--reading",
        action="store_true",
        help="With --against, compare only the reading of each format, by CPU time",
    )
    arguments = parser.parse_args()
    checkout = arguments.against
    if arguments.reading:
        if not checkout:
            parser.error("--reading needs --against")
        compare_reading(checkout)
        return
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
            elapsed = seconds(partial(refuse, site, make()))
            memory = peak_megabytes(site.api.pid)
            print(f"Refused in {elapsed:.2f} s, peak {memory:.0f} MB: {name}")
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

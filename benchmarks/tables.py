"""Streams each bulk table from PostgreSQL, and then again with ten times the rows.

The API's memory must grow by less than 100 MB, and ten times the rows must cost it at
most 15 times as much. The rows are copies of one real portfolio's, made in SQL.

Usage: python -m benchmarks.tables
"""

import argparse
import math
import os
import time
from pathlib import Path
from typing import NamedTuple

import httpx
from sqlalchemy import text

from app.storage.base import Base
from benchmarks.fleet import Fleet
from benchmarks.stack import Deployment, own_stack, peak_megabytes

TABLES = ("observations", "exceptions", "audit", "results")
DAYS = 1000  # of each copy. It also has as many cases and entries in the audit trail
MOST_GROWTH_MEGABYTES = 100
MOST_COST_RATIO = 15
_COPIES = "generate_series(CAST(:first AS integer), CAST(:last AS integer)) AS copy"
_DAYS = f"generate_series(1, {DAYS}) AS day"


class Download(NamedTuple):
    """What one table cost. `work` is the seconds of a core that the API used."""

    rows: int
    seconds: float
    work: float
    growth_megabytes: float
    megabytes: float
    megabytes_sent: float


def copy_statement(table: str, source: str, **changed: str) -> str:
    """Return SQL that adds the rows of `source` to a table, with changed columns."""
    columns = [column.name for column in Base.metadata.tables[table].columns]
    names = ", ".join(f'"{name}"' for name in columns)
    values = ", ".join(changed.get(name, f'original."{name}"') for name in columns)
    return f"INSERT INTO {table} ({names}) SELECT {values} FROM {source}"


def add_copies(site: Deployment, first: int, last: int, periods: int) -> None:
    """Add copies of the first portfolio with these numbers, each with `periods`."""

    def one(table: str, condition: str = "true") -> str:
        return f"(SELECT * FROM {table} WHERE {condition} LIMIT 1) original, {_COPIES}"

    latest = one("standings", "portfolio = 1 AND period = 'latest'")
    statements = [
        copy_statement(
            "portfolios",
            one("portfolios", "number = 1"),
            number="copy",
            id="'copy' || copy",
        ),
        copy_statement(
            "days",
            f"(SELECT * FROM days WHERE portfolio = 1) original, {_COPIES}",
            portfolio="copy",
        ),
        copy_statement(
            "cases",
            f"{one('cases')}, {_DAYS}",
            portfolio="copy",
            date="DATE '2020-01-01' + day",
        ),
        copy_statement(
            "events",
            f"{one('events', 'actor IS NOT NULL')}, {_DAYS}",
            number=f"copy * {DAYS} + day",
        ),
        copy_statement(
            "standings",
            f"{latest}, generate_series(1, {periods}) AS year",
            portfolio="copy",
            period="(2024 - year)::text",
        ),
    ]
    with site.service.db.read() as session:
        for statement in statements:
            session.execute(text(statement), {"first": first, "last": last})
        session.execute(text("ANALYZE"))


def work_seconds(pid: int) -> float:
    """Return the seconds of a core that a process has used."""
    fields = Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()
    return (int(fields[11]) + int(fields[12])) / os.sysconf("SC_CLK_TCK")


def download(site: Deployment, table: str) -> Download:
    """Download a table from a new API process, and return what that cost."""
    site.api.stop()
    site.start_api()
    site.admin.request("HEAD", f"/v1/{table}.csv", params={"portfolio": "none"})
    memory_before = peak_megabytes(site.api.pid)
    work_before = work_seconds(site.api.pid)
    started = time.perf_counter()
    lines = 0
    size = 0
    headers = {"Authorization": f"Bearer {site.key}"}
    url = f"{site.url}/v1/{table}.csv"
    with httpx.stream("GET", url, headers=headers, timeout=120) as response:
        for chunk in response.raise_for_status().iter_bytes():
            lines += chunk.count(b"\n")
            size += len(chunk)
    return Download(
        rows=lines - 1,
        seconds=time.perf_counter() - started,
        work=work_seconds(site.api.pid) - work_before,
        growth_megabytes=peak_megabytes(site.api.pid) - memory_before,
        megabytes=size / 1e6,
        megabytes_sent=response.num_bytes_downloaded / 1e6,
    )


def measure(site: Deployment, tables: list[str]) -> dict[str, Download]:
    """Download each table, and print what it cost."""
    downloads = {}
    for table in tables:
        cost = download(site, table)
        print(
            f"{table}: {cost.rows:,} rows in {cost.seconds:.1f} s, of which the API "
            f"worked {cost.work:.1f} s and grew by {cost.growth_megabytes:.0f} MB; "
            f"{cost.megabytes:.0f} MB sent as {cost.megabytes_sent:.0f} MB",
            flush=True,
        )
        downloads[table] = cost
    return downloads


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rows", type=int, default=1_000_000)
    parser.add_argument("--tables", nargs="+", choices=TABLES, default=TABLES)
    options = parser.parse_args()
    copies = options.rows // DAYS
    with own_stack() as stack:
        site = stack.production()
        fleet = Fleet(1, DAYS)
        fleet.backfill(site.admin)
        worker = site.start_worker(1)
        bank, portfolio = fleet.names[0]
        site.admin.settled_verdict(bank, portfolio)
        worker.stop()
        tests = len(site.admin.results(period="latest"))
        periods = math.ceil(DAYS / tests)  # so that a copy has as many results as days
        add_copies(site, 2, copies // 10 + 1, periods)
        small = measure(site, options.tables)
        add_copies(site, copies // 10 + 2, copies + 1, periods)
        large = measure(site, options.tables)
    missed = []
    for table, cost in large.items():
        ratio = cost.work / small[table].work
        print(f"{table}: ten times the rows cost {ratio:.1f} times as much")
        if ratio > MOST_COST_RATIO or cost.growth_megabytes >= MOST_GROWTH_MEGABYTES:
            missed.append(table)
    if missed:
        raise SystemExit(f"These tables missed a target: {', '.join(missed)}")


if __name__ == "__main__":
    main()

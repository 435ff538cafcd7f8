"""Times an evening on which every portfolio gets one more day, and the full suite.

Usage: python -m benchmarks.evening

The three-year backfill's own runs are left waiting, and one bank has asked for hours of
tests, so the daily verdicts have to get past both. A dashboard polls throughout.
Evenings with one worker process and with two, or of two versions, take turns, because a
shared host's speed drifts too much for a single pair.
"""

import argparse
import threading
import time
from functools import partial
from pathlib import Path

import httpx
import numpy as np
from sqlalchemy import func, select

from app.storage.tables.runs import Lane
from app.storage.tables.verdicts import CurrentVerdict
from benchmarks.fleet import DESKS_A_BANK, Fleet, log_entries, seconds
from benchmarks.stack import Deployment, Stack, core_seconds, own_stack, peak_megabytes

HEAVY = [
    {"method": "esr", "params": {"draws": 99_999, "seed": seed}} for seed in range(150)
]


def poll(
    site: Deployment, fleet: Fleet, over: threading.Event, times: list[float]
) -> None:
    """Poll verdicts as a dashboard does until `over`, adding to `times` each time."""
    tags: dict[str, str] = {}
    with httpx.Client(
        base_url=site.url,
        headers={"Authorization": f"Bearer {site.key}"},
        trust_env=False,
    ) as http:
        while len(times) < 20_000 and not over.wait(0.2):
            bank, name = fleet.names[len(times) % 20]
            path = f"/v1/banks/{bank}/portfolios/{name}/verdicts/latest"
            response = http.get(
                path, headers={"If-None-Match": tags.get(path, '"none"')}
            )
            tags[path] = response.headers.get("etag", '"none"')
            times.append(response.elapsed.total_seconds())


def _current_verdicts(site: Deployment) -> int | None:
    """Return the number of portfolios whose latest verdict is current."""
    query = select(func.count()).where(
        CurrentVerdict.period == "latest",
        CurrentVerdict.shown == CurrentVerdict.wanted,
    )
    with site.service.db.read() as session:
        return session.scalar(query)


def _job_seconds(log: Path, runs: set[str]) -> tuple[float, float]:
    """Return the time that these runs took, and the part spent in the statistics."""
    total = 0.0
    statistics = 0.0
    for entry in log_entries(log):
        if entry.get("run") in runs and "seconds" in entry:
            total += entry["seconds"]
            statistics += entry["statistics_seconds"]
    return total, statistics


def evening(
    site: Deployment, fleet: Fleet, later: int, processes: int, in_a_file: int
) -> float:
    """Submit a day for every portfolio, and return the seconds until all are judged.

    `later` counts the days since the backfill, and `in_a_file` the portfolios that
    share a submission. The other figures are printed.
    """
    count = len(fleet.names)
    files = []
    for first in range(0, count, in_a_file):
        bank, _ = fleet.names[first]
        files.append((bank, fleet.day(first, later, in_a_file)))
    worker = site.start_worker(processes)
    over = threading.Event()
    polls: list[float] = []
    threading.Thread(target=poll, args=(site, fleet, over, polls), daemon=True).start()

    started = time.perf_counter()
    cores = core_seconds()
    runs: set[str] = set()
    for bank, content in files:
        runs.update(site.admin.submit(bank, content).run_ids)
    submitted = time.perf_counter() - started
    site.settle(Lane.DAILY)
    elapsed = time.perf_counter() - started
    worked, withheld = np.subtract(core_seconds(), cores)
    over.set()

    assert _current_verdicts(site) == count, "a verdict is not current"
    total, statistics = _job_seconds(worker.log, runs)
    median, slowest = 1000 * np.percentile(polls, [50, 99])
    api_memory = peak_megabytes(site.api.pid)
    worker_memory = max(map(peak_megabytes, worker.children()))
    print(
        f"{site.checkout or 'This version'}, with {processes} worker process(es):\n"
        f"  all {count:,} verdicts were current after {elapsed:.0f} s\n"
        f"  the cores worked for {worked:.0f} s, "
        f"and the host kept them waiting for {withheld:.0f} s\n"
        f"  the submissions took {submitted:.0f} s; "
        f"{site.waiting(Lane.BULK):,} backfill and heavy runs still wait\n"
        f"  {total / count:.3f} s of jobs a portfolio, "
        f"{1 - statistics / total:.1%} of it outside the statistics\n"
        f"  polls meanwhile: median {median:.0f} ms, 99th percentile {slowest:.0f} ms\n"
        f"  peak memory: API {api_memory:.0f} MB, worker {worker_memory:.0f} MB",
        flush=True,
    )
    worker.stop()
    return elapsed


def prepared(stack: Stack, fleet: Fleet, checkout: Path | None) -> Deployment:
    """Return a deployment with the fleet's history, and with heavy runs waiting."""
    site = stack.production(checkout=checkout)
    elapsed = seconds(partial(fleet.backfill, site.admin))
    print(f"Backfill stored in {elapsed:.0f} s", flush=True)
    with site.start_worker(1):  # a service that has run before has its null tables
        site.admin.settled_verdict(*fleet.names[0])
    for seed in range(4):
        site.admin.start_run(*fleet.names[0], tests=HEAVY, seed=seed)
    return site


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--portfolios", type=int, default=1000)
    parser.add_argument("--pairs", type=int, default=3, help="of evenings")
    parser.add_argument(
        "--by-bank",
        action="store_true",
        help="one file for each bank, not each portfolio",
    )
    parser.add_argument(
        "--against", type=Path, help="another version's checkout; both get two workers"
    )
    options = parser.parse_args()
    fleet = Fleet(options.portfolios, 750, spare=2 * options.pairs)
    in_a_file = 1
    if options.by_bank:
        in_a_file = DESKS_A_BANK
    play = partial(evening, fleet=fleet, in_a_file=in_a_file)
    with own_stack() as stack:
        site = prepared(stack, fleet, None)
        first = []
        second = []
        if options.against:
            other = prepared(stack, fleet, options.against)
            for pair in range(options.pairs):
                first.append(play(other, later=pair, processes=2))
                second.append(play(site, later=pair, processes=2))
        else:
            for pair in range(options.pairs):
                first.append(play(site, later=2 * pair, processes=1))
                second.append(play(site, later=2 * pair + 1, processes=2))
        print(
            f"The second of a pair is {sum(first) / sum(second):.2f} times as fast:",
            np.divide(first, second).round(2),
        )


if __name__ == "__main__":
    main()

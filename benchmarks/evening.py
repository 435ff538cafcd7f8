"""python -m benchmarks.evening: every portfolio gets one more day, and the full suite.

The three-year backfill's own runs are left waiting, and one bank has asked for hours of tests, so the daily
verdicts have to get past both. A dashboard polls throughout. Evenings with one worker process and with two,
or of two versions, take turns, because a shared host's speed drifts too much for a single pair.
"""

import argparse
import sys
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
    tags: dict[str, str] = {}
    with httpx.Client(
        base_url=site.url,
        headers={"Authorization": f"Bearer {site.key}"},
        trust_env=False,
    ) as http:
        while len(times) < 20_000 and not over.wait(0.2):
            path = "/v1/banks/{}/portfolios/{}/verdicts/latest".format(
                *fleet.names[len(times) % 20]
            )
            response = http.get(
                path, headers={"If-None-Match": tags.get(path, '"none"')}
            )
            tags[path] = response.headers.get("etag", '"none"')
            times.append(response.elapsed.total_seconds())


def evening(
    site: Deployment, fleet: Fleet, later: int, processes: int, in_a_file: int
) -> float:
    count = len(fleet.names)
    files = [
        (fleet.names[i][0], fleet.day(i, later, in_a_file))
        for i in range(0, count, in_a_file)
    ]
    worker = site.start_worker(processes)
    over, polls, runs = threading.Event(), list[float](), set[str]()
    threading.Thread(target=poll, args=(site, fleet, over, polls), daemon=True).start()
    started, cores = time.perf_counter(), core_seconds()
    for bank, content in files:
        runs.update(site.admin.submit(bank, content).run_ids)
    submitted = time.perf_counter() - started
    site.settle(Lane.DAILY)
    elapsed = time.perf_counter() - started
    worked, withheld = np.subtract(core_seconds(), cores)
    over.set()

    with site.service.db.read() as session:
        current = select(func.count()).where(
            CurrentVerdict.period == "latest",
            CurrentVerdict.shown == CurrentVerdict.wanted,
        )
        assert session.scalar(current) == count, "a verdict is not current"
    jobs = [
        entry
        for entry in log_entries(worker.log)
        if entry.get("run") in runs and "seconds" in entry
    ]
    total, statistics = (
        sum(job[name] for job in jobs) for name in ("seconds", "statistics_seconds")
    )
    print(f"{site.checkout or 'This version'}, with {processes} worker process(es):")
    print(f"  all {count:,} verdicts were current after {elapsed:.0f} s")
    print(
        f"  the cores worked for {worked:.0f} s, and the host kept them waiting for {withheld:.0f} s"
    )
    print(
        f"  the submissions took {submitted:.0f} s; {site.waiting(Lane.BULK):,} backfill and heavy "
        "runs still wait"
    )
    print(
        f"  {total / count:.3f} s of jobs a portfolio, {1 - statistics / total:.1%} of it outside "
        "the statistics"
    )
    print(
        "  polls meanwhile: median {:.0f} ms, 99th percentile {:.0f} ms".format(
            *1000 * np.percentile(polls, [50, 99])
        )
    )
    print(
        f"  peak memory: API {peak_megabytes(site.api.pid):.0f} MB, worker "
        f"{max(map(peak_megabytes, worker.children())):.0f} MB"
    )
    sys.stdout.flush()
    worker.stop()
    return elapsed


def prepared(stack: Stack, fleet: Fleet, checkout: Path | None) -> Deployment:
    site = stack.production(checkout=checkout)
    print(
        f"Backfill stored in {seconds(partial(fleet.backfill, site.admin)):.0f} s",
        flush=True,
    )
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
    in_a_file = DESKS_A_BANK if options.by_bank else 1
    with own_stack() as stack:
        site = prepared(stack, fleet, None)
        if options.against:
            other = prepared(stack, fleet, options.against)
            turns = [
                (each, later, 2)
                for later in range(options.pairs)
                for each in (other, site)
            ]
        else:
            turns = [(site, later, 1 + later % 2) for later in range(2 * options.pairs)]
        times = [
            evening(each, fleet, later, processes, in_a_file)
            for each, later, processes in turns
        ]
        first, second = np.array(times[::2]), np.array(times[1::2])
        print(
            f"The second of a pair is {first.sum() / second.sum():.2f} times as fast:",
            (first / second).round(2),
        )


if __name__ == "__main__":
    main()

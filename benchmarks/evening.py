"""python -m benchmarks.evening: every portfolio gets one more day, and the full suite.

The three-year backfill's own runs are left waiting, and one bank has asked for hours of tests, so the daily
verdicts have to get past both. A dashboard polls throughout. Evenings with one worker process and with two
take turns, because a shared host's speed drifts too much for a single pair to be compared.
"""

import argparse
import re
import threading
import time
from functools import partial

import httpx
import numpy as np
from sqlalchemy import func, select, text

from app.storage.tables.runs import Lane, Run
from app.storage.tables.verdicts import Standing
from benchmarks.fleet import DESKS_A_BANK, Fleet, log_entries, seconds
from benchmarks.processes import until
from benchmarks.stack import Deployment, core_seconds, own_stack, peak_megabytes

HEAVY = [{"method": "esr", "params": {"draws": 99_999, "seed": seed}} for seed in range(200)]
TABLES = ("days", "revisions", "submissions", "originals", "runs", "computations", "events")


def waiting(site: Deployment, lane: Lane) -> int:
    with site.service.db.read() as session:
        return (
            session.scalar(
                select(func.count()).where(Run.status.in_(["queued", "running"]), Run.lane == lane)
            )
            or 0
        )


def stored_bytes(site: Deployment) -> dict[str, int]:
    with site.service.db.read() as session:
        return {
            name: session.scalar(select(func.pg_total_relation_size(text(f"'{name}'")))) or 0
            for name in TABLES
        }


def poll(site: Deployment, fleet: Fleet, over: threading.Event, times: list[float]) -> None:
    tags: dict[str, str] = {}
    with httpx.Client(
        base_url=site.url, headers={"Authorization": f"Bearer {site.key}"}, trust_env=False
    ) as http:
        while len(times) < 20_000 and not over.wait(0.2):
            path = "/v1/banks/{}/portfolios/{}/verdicts/latest".format(*fleet.names[len(times) % 20])
            response = http.get(path, headers={"If-None-Match": tags.get(path, '"none"')})
            tags[path] = response.headers.get("etag", '"none"')
            times.append(response.elapsed.total_seconds())


def evening(site: Deployment, fleet: Fleet, later: int, processes: int, in_a_file: int) -> float:
    count = len(fleet.names)
    files = [(fleet.names[i][0], fleet.day(i, later, in_a_file)) for i in range(0, count, in_a_file)]
    worker, before = site.start_worker(processes), stored_bytes(site)
    over, polls, runs = threading.Event(), list[float](), set[str]()
    threading.Thread(target=poll, args=(site, fleet, over, polls), daemon=True).start()
    started, cores = time.perf_counter(), core_seconds()
    for bank, content in files:
        runs.update(site.admin.submit(bank, content).run_ids)
    submitted = time.perf_counter() - started
    until(lambda: not waiting(site, Lane.DAILY), "the evening to end", timeout=3600, pause=0.5)
    elapsed = time.perf_counter() - started
    worked, withheld = np.subtract(core_seconds(), cores)
    over.set()

    with site.service.db.read() as session:
        current = select(func.count()).where(Standing.period == "latest", Standing.shown == Standing.wanted)
        assert session.scalar(current) == count, "a verdict is not current"
    jobs = [entry for entry in log_entries(worker.log) if entry.get("run") in runs and "seconds" in entry]
    total, statistics = (sum(job[name] for job in jobs) for name in ("seconds", "statistics_seconds"))
    grown = {name: (size - before[name]) / count / 1000 for name, size in stored_bytes(site).items()}
    print(f"{processes} worker process(es): all {count:,} verdicts current after {elapsed:.0f} s")
    print(f"  the cores worked for {worked:.0f} s, and the host kept them waiting for {withheld:.0f} s")
    print(
        f"  the submissions took {submitted:.0f} s; {waiting(site, Lane.BULK):,} backfill and heavy "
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
    print(
        f"  stored for each portfolio-day: {sum(grown.values()):.1f} kB",
        {k: round(v, 1) for k, v in grown.items()},
        flush=True,
    )
    worker.stop()
    return elapsed


def overview_seconds(site: Deployment) -> float:
    with httpx.Client(base_url=site.url, trust_env=False) as browser:
        (token,) = re.findall(r'name="token" value="(\w+)"', browser.get("/").text)
        browser.post("/sign-in", data={"token": token, "key": site.key})
        assert "worst first" in browser.get("/").text
        return float(np.median([seconds(partial(browser.get, "/")) for _ in range(9)]))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--portfolios", type=int, default=1000)
    parser.add_argument("--pairs", type=int, default=3, help="of evenings, with one worker process and two")
    parser.add_argument("--by-bank", action="store_true", help="one file for each bank, not each portfolio")
    options = parser.parse_args()
    fleet = Fleet(options.portfolios, 750, spare=2 * options.pairs)
    in_a_file = DESKS_A_BANK if options.by_bank else 1
    with own_stack() as stack:
        site = stack.production()
        print(f"Backfill stored in {seconds(partial(fleet.backfill, site.admin)):.0f} s", flush=True)
        with site.start_worker(1):  # a service that has run before has its null tables
            site.admin.settled_verdict(*fleet.names[0])
        for seed in range(4):
            site.admin.start_run(*fleet.names[0], tests=HEAVY, seed=seed)
        times = [evening(site, fleet, later, 1 + later % 2, in_a_file) for later in range(2 * options.pairs)]
        one, two = np.array(times[::2]), np.array(times[1::2])
        print(
            f"Two workers are {one.sum() / two.sum():.2f} times as fast as one; by pair:",
            (one / two).round(2),
        )
        print(f"The overview page takes {overview_seconds(site):.3f} s")


if __name__ == "__main__":
    main()

"""Measures a bank's daily submission while another bank floods the service.

The target is that it never fails, and takes at most three times as long as when the
service is quiet. The exit status is 1 if that is missed.

Usage: python -m benchmarks.fairness [--at-once 30] [--seconds 30] [--processes 1]
"""

import argparse
import signal
import statistics
import sys
import threading
import time
from collections import Counter
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from datetime import date

import httpx

from app.cli.demo_data import recent_weekdays
from benchmarks.fleet import Fleet
from benchmarks.stack import Deployment, Stack, own_stack
from tailwatch.intake.workload import WORK_OF_A_NEW_PORTFOLIO
from tailwatch.reading.limits import Limits

MOST_SLOWDOWN = 3
QUIET_DAYS = 15
BUSY_DAYS = 30


def new_desks(desks: int, days: int) -> bytes:
    """Return a file that registers so many desks, with so many days each."""
    dates = recent_weekdays(days, date(2024, 12, 20))
    rows = [f"d{desk},{day},1,2\n" for desk in range(desks) for day in dates]
    return ("portfolio,date,pnl,var_99\n" + "".join(rows)).encode()


def floods() -> dict[str, bytes]:
    """Return the files to flood with, by name. The last two are at the limits."""
    limits = Limits()
    most_desks = limits.max_submission_work // WORK_OF_A_NEW_PORTFOLIO
    return {
        "small files": new_desks(50, 2),
        "most desks": new_desks(most_desks, 2),
        "most rows": new_desks(most_desks, limits.max_submission_rows // most_desks),
    }


def client_of(site: Deployment, bank: str) -> httpx.Client:
    """Return a bank's client that never retries, so that every failure shows."""
    key = site.admin.create_key("bank", bank).key
    return httpx.Client(
        base_url=f"{site.url}/v1/banks/{bank}",
        headers={"Authorization": f"Bearer {key}"},
        timeout=300,
    )


def keep_sending(
    bank: httpx.Client, content: bytes, stop: threading.Event
) -> list[int]:
    """Send dry runs of the file until told to stop, and return their statuses."""
    statuses = []
    while not stop.is_set():
        with suppress(httpx.TransportError):  # the API is killed at the end
            path = "/submissions?dry_run=true&register=true"
            statuses.append(bank.post(path, content=content).status_code)
    return statuses


def timed_days(
    bank: httpx.Client, fleet: Fleet, days: range, seconds: float
) -> Iterator[tuple[float, int]]:
    """Spread the days over about `seconds`, and yield each one's time and status."""
    stop_at = time.monotonic() + seconds
    for day in days:
        content = fleet.day(0, day)
        start = time.perf_counter()
        status = bank.post("/submissions", content=content).status_code
        elapsed = time.perf_counter() - start
        yield elapsed, status
        if time.monotonic() > stop_at:
            return
        time.sleep(max(0, seconds / len(days) - elapsed))


def trial(stack: Stack, name: str, content: bytes, options: argparse.Namespace) -> bool:
    """Print what one flood does to the other bank, and return whether that is fair."""
    site = stack.production(processes=options.processes)
    fleet = Fleet(1, 250, spare=QUIET_DAYS + BUSY_DAYS)
    fleet.backfill(site.admin)
    site.admin.create_bank("greedy", "Greedy")
    stop = threading.Event()
    with (
        client_of(site, "bank0") as modest,
        client_of(site, "greedy") as greedy,
        ThreadPoolExecutor(options.at_once) as pool,
    ):
        quiet = list(timed_days(modest, fleet, range(QUIET_DAYS), 2))
        senders = [
            pool.submit(keep_sending, greedy, content, stop)
            for _ in range(options.at_once)
        ]
        try:
            time.sleep(1)
            days = range(QUIET_DAYS, QUIET_DAYS + BUSY_DAYS)
            busy = list(timed_days(modest, fleet, days, options.seconds))
        finally:
            stop.set()
            site.api.stop(signal.SIGKILL)
    usual = statistics.median(elapsed for elapsed, _ in quiet)
    times = [elapsed for elapsed, _ in busy]
    median = statistics.median(times)
    failed = sum(status != 202 for _, status in busy)
    answers = Counter(status for sender in senders for status in sender.result())
    print(
        f"{name}: quiet {usual:.3f} s, flooded {median:.3f} s "
        f"({median / usual:.1f} times), slowest {max(times):.3f} s, "
        f"{failed} of {len(busy)} failed. The flood's answers: {dict(answers)}",
        flush=True,
    )
    return not failed and median <= MOST_SLOWDOWN * usual


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--at-once", type=int, default=30)
    parser.add_argument("--seconds", type=float, default=30)
    parser.add_argument("--processes", type=int, default=1)
    options = parser.parse_args()
    with own_stack() as stack:
        met = [trial(stack, name, file, options) for name, file in floods().items()]
    if not all(met):
        sys.exit("The target was missed.")


if __name__ == "__main__":
    main()

"""python -m benchmarks.faults [--faults N] [--seed S] [--embedded]"""

import argparse
import sys
import time
from collections import Counter
from dataclasses import dataclass
from itertools import cycle, islice

from benchmarks.faults.injections import LEASE_SECONDS, Faults, ProductionFaults
from benchmarks.faults.storage import small_disk
from benchmarks.faults.traffic import Traffic
from benchmarks.stack import own_stack

SETTINGS = {"lease_seconds": LEASE_SECONDS, "reconcile_seconds": 0.25}


@dataclass(frozen=True)
class Report:
    injected: Counter[str]
    submissions: int
    operations: Counter[str]
    runs: Counter[str]
    broken: list[str]


def trial(count: int | None, seed: int, *, embedded: bool) -> Report:
    """`count` faults in a seeded order or, with None, each kind once."""
    with own_stack() as stack:
        disk = stack.folder / "disk"
        stack.cleanup.enter_context(small_disk(disk))
        if embedded:
            faults = Faults(
                Traffic(stack.embedded(data_dir=disk / "data", **SETTINGS)), seed, disk
            )
        else:
            postgres, redis = stack.start_servers(disk)
            deployment = stack.production(**SETTINGS)
            worker = deployment.start_worker(2)
            faults = ProductionFaults(
                Traffic(deployment), seed, disk, worker, postgres, redis
            )
        menu = faults.menu()
        plan = list(
            islice(
                cycle(fault for fault, share in menu.items() for _ in range(share)),
                count,
            )
            if count
            else menu
        )
        if count and isinstance(faults, ProductionFaults):
            plan[-1] = faults.send_a_job_that_kills_every_worker
        faults.rng.shuffle(plan)
        with faults.traffic as traffic:
            for number, fault in enumerate(plan, start=1):
                print(f"{number}/{len(plan)} {fault.__name__}", file=sys.stderr)
                fault()
                time.sleep(faults.rng.uniform(0, 0.4))
        traffic.audit()
        return Report(
            Counter(fault.__name__ for fault in plan),
            len(traffic.accepted),
            traffic.done,
            traffic.runs_by_status(),
            traffic.broken,
        )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--faults", type=int, default=200)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--embedded", action="store_true")
    options = parser.parse_args()
    report = trial(options.faults, options.seed, embedded=options.embedded)
    for name, count in sorted(report.injected.items()):
        print(f"{count:4} {name.replace('_', ' ')}")
    print(f"{report.submissions} submissions accepted; also {dict(report.operations)}")
    print(f"Runs: {dict(report.runs)}")
    print(
        *report.broken
        or ["Nothing lost, nothing stuck, and no old verdict served as current."],
        sep="\n",
    )
    sys.exit(bool(report.broken))


if __name__ == "__main__":
    main()

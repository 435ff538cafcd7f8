"""python -m benchmarks.faults [--faults N] [--seed S] [--embedded]"""

import argparse
import sys
import time
from collections import Counter
from dataclasses import dataclass
from itertools import cycle, islice

from benchmarks.faults.injections import LEASE_SECONDS, Faults, ProductionFaults
from benchmarks.faults.traffic import Traffic
from benchmarks.stack import own_stack

SETTINGS = {"lease_seconds": LEASE_SECONDS, "reconcile_seconds": 0.25}


@dataclass(frozen=True)
class Report:
    injected: Counter[str]
    submissions: int
    runs: Counter[str]
    broken: list[str]


def trial(count: int | None, seed: int, *, embedded: bool) -> Report:
    """`count` faults in a seeded order or, with None, each kind once."""
    with own_stack() as stack:
        if embedded:
            faults = Faults(Traffic(stack.embedded(**SETTINGS)), seed)
        else:
            deployment = stack.production(**SETTINGS)
            worker = deployment.start_worker(2)
            assert stack.postgres
            assert stack.redis
            faults = ProductionFaults(Traffic(deployment), seed, worker, stack.postgres, stack.redis)
        menu = faults.menu()
        plan = list(
            islice(cycle(fault for fault, share in menu.items() for _ in range(share)), count)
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
    print(f"{report.submissions} submissions accepted; runs: {dict(report.runs)}")
    print(*report.broken or ["Nothing lost, nothing stuck, and no old verdict served as current."], sep="\n")
    sys.exit(bool(report.broken))


if __name__ == "__main__":
    main()

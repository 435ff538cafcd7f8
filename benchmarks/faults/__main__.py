"""python -m benchmarks.faults [--faults N] [--seed S] [--embedded]"""

import argparse
import sys
import time
from collections import Counter
from dataclasses import dataclass
from itertools import cycle, islice

from benchmarks.faults.injections import LEASE_SECONDS, Fault, Faults, ProductionFaults
from benchmarks.faults.storage import small_disk
from benchmarks.faults.traffic import Traffic
from benchmarks.stack import Stack, own_stack

SETTINGS = {"lease_seconds": LEASE_SECONDS, "reconcile_seconds": 0.25}


@dataclass(frozen=True)
class Report:
    """What a trial did. `broken` describes each promise that was not kept."""

    injected: Counter[str]
    submissions: int
    operations: Counter[str]
    runs: Counter[str]
    broken: list[str]


def _deploy(stack: Stack, seed: int, *, embedded: bool) -> Faults:
    """Start a deployment on a small disk, and return the faults that apply to it."""
    disk = stack.folder / "disk"
    stack.cleanup.enter_context(small_disk(disk))
    if embedded:
        deployment = stack.embedded(data_dir=disk / "data", **SETTINGS)
        return Faults(Traffic(deployment), seed, disk)
    postgres, redis = stack.start_servers(disk)
    deployment = stack.production(**SETTINGS)
    worker = deployment.start_worker(2)
    return ProductionFaults(Traffic(deployment), seed, disk, worker, postgres, redis)


def _plan(faults: Faults, count: int | None) -> list[Fault]:
    """Return `count` faults in a seeded order or, with None, each kind once."""
    menu = faults.menu()
    if count:
        one_round: list[Fault] = []
        for fault, share in menu.items():
            one_round += [fault] * share
        plan = list(islice(cycle(one_round), count))
        if isinstance(faults, ProductionFaults):
            plan[-1] = faults.send_a_job_that_kills_every_worker
    else:
        plan = list(menu)
    faults.rng.shuffle(plan)
    return plan


def trial(count: int | None, seed: int, *, embedded: bool) -> Report:
    """Inject `count` faults or, with None, each kind once, and report what broke."""
    with own_stack() as stack:
        faults = _deploy(stack, seed, embedded=embedded)
        plan = _plan(faults, count)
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
    if report.broken:
        print("\n".join(report.broken))
    else:
        print("Nothing lost, nothing stuck, and no old verdict served as current.")
    sys.exit(bool(report.broken))


if __name__ == "__main__":
    main()

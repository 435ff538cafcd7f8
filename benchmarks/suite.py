"""Compares the standard suite's CPU time on sound desks with another version's.

Usage: python -m benchmarks.suite CHECKOUT

Each version runs in a process of its own, with its null tables ready, and they take
turns on the same desks.
"""

import argparse
import subprocess
import sys
import tempfile
from contextlib import ExitStack
from pathlib import Path

import numpy as np

from backtests.simulate.testbed import simulate_desks
from benchmarks.processes import environment

WARM_UP_DESKS = 5
# For each desk number that it reads, this prints the CPU seconds and the tests run.
RUNNER = """
import sys, time, numpy, backtests
desks = dict(numpy.load(sys.argv[1]))
for line in sys.stdin:
    own = {name: values[int(line)] for name, values in desks.items()}
    var = {float(name): values for name, values in own.items() if name[0] == "0"}
    series = backtests.Series(
        own["pnl"], var, {0.975: own["es"]}, own["pit"], own["volatility"]
    )
    started = time.process_time()
    results = backtests.run_suite(series)
    print(time.process_time() - started, len(results), flush=True)
"""


def _start_runner(checkout: Path, desks_file: str) -> subprocess.Popen[str]:
    """Start RUNNER on one thread, with the version that is in `checkout`."""
    return subprocess.Popen(
        [sys.executable, "-c", RUNNER, desks_file],
        cwd=checkout,
        env=environment({}) | {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"},
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        text=True,
    )


def _ask(runner: subprocess.Popen[str], desk: int) -> list[float]:
    """Return the CPU seconds of the suite on this desk, and its number of tests."""
    assert runner.stdout
    print(desk, file=runner.stdin, flush=True)
    return list(map(float, runner.stdout.readline().split()))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("checkout", type=Path)
    parser.add_argument("--desks", type=int, default=200)
    parser.add_argument("--days", type=int, default=250)
    options = parser.parse_args()
    desks = simulate_desks(
        "correct", options.desks, options.days, np.random.default_rng(0)
    )
    columns = {
        name: getattr(desks, name) for name in ("pnl", "es", "pit", "volatility")
    }
    for level, values in desks.var.items():
        columns[str(level)] = values
    with tempfile.NamedTemporaryFile(suffix=".npz") as file, ExitStack() as stack:
        np.savez(file.name, **columns)
        runners = [
            stack.enter_context(_start_runner(checkout, file.name))
            for checkout in (options.checkout, Path(__file__).parent.parent)
        ]
        for desk in range(WARM_UP_DESKS):
            for runner in runners:
                _ask(runner, desk)
        found = []
        for desk in range(len(desks)):
            found.append([_ask(runner, desk) for runner in runners])
    (theirs, their_tests), (ours, our_tests) = np.mean(found, axis=0)
    print(f"That version: {1000 * theirs:.0f} ms a desk for {their_tests:.0f} tests")
    print(
        f"This version: {1000 * ours:.0f} ms a desk for {our_tests:.0f} tests, "
        f"{ours / theirs:.2f} of that"
    )


if __name__ == "__main__":
    main()
